"""What every method needs: sweeps of one problem, and the rows to feed them."""

from dataclasses import dataclass

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.dispatch import rows
from cogenplan.dispatch.layout import Layout, layout_of
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.sweep import FillRows, Sweep
from cogenplan.dispatch.worth import scenarios_of


@dataclass(frozen=True, eq=False)
class Solution:
    schedule: Schedule
    objective: float
    lower_bound: float
    warnings: tuple[str, ...] = ()


class Solver:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.layout: Layout = layout_of(problem.turbine)
        self.sweep = Sweep(self.layout, problem.run_bounds, problem.cost_bound)

    def cheapest(self, fill: FillRows) -> tuple[Schedule, float] | None:
        """The best schedule by these rows, and its cost by them."""
        problem = self.problem
        path = self.sweep.cheapest(fill, problem.state, cut=problem.cut)
        if path is None:
            return None
        nudges = np.count_nonzero(~problem.turbine.holds[path.moves]) * self.sweep.nudge
        return problem.schedule(path.moves), path.cost - nudges

    def nominal_rows(self) -> FillRows:
        forecast, outputs, rates = self.problem.forecast, self.layout.outputs, self.problem.rates
        means = np.column_stack((forecast.power.mean, forecast.heat.mean))
        return lambda run, out: rows.nominal_rows(outputs, rates[run:], means[run:], out)

    def mixed_rows(
        self, width: float, spike: float, threshold: float, *, spikes: bool = False
    ) -> FillRows:
        forecast, outputs, rates = self.problem.forecast, self.layout.outputs, self.problem.rates
        columns: list[Floats] = []
        for demand in (forecast.power, forecast.heat):
            low, high = demand.interval(width)
            columns += (low, high, high + spike * demand.spike_scale)
        ends = np.column_stack(columns)
        return lambda run, out: rows.mixed_rows(
            outputs, rates[run:], ends[run:], threshold, spikes, out
        )

    def budget_rows(self, width: float, theta: float, pivot: float) -> FillRows:
        forecast, outputs, rates = self.problem.forecast, self.layout.outputs, self.problem.rates
        power, heat = forecast.power, forecast.heat
        ends = np.column_stack(
            (power.mean, *power.interval(width), heat.mean, *heat.interval(width))
        )
        return lambda run, out: rows.budget_rows(
            outputs, rates[run:], ends[run:], theta, pivot, out
        )

    def expected_rows(self) -> FillRows:
        forecast, outputs, rates = self.problem.forecast, self.layout.outputs, self.problem.rates
        power, heat = (
            np.sort(np.ascontiguousarray(scenarios_of(d)), axis=1)
            for d in (forecast.power, forecast.heat)
        )
        levels, ranks = self.layout.sorted_outputs
        means = np.empty_like(levels)
        return lambda run, out: rows.expected_rows(
            outputs, levels, ranks, rates[run:], power[run:], heat[run:], means, out
        )

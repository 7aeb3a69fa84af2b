"""What one schedule is worth under each method, priced step by step apart from the sweep."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.schedule import Schedule, turbine_output
from cogenplan.forecast.forecast import Demand
from cogenplan.tariff.prices import step_costs

_MID_QUANTILES = np.array([NormalDist().inv_cdf((k + 0.5) / 21) for k in range(21)])


def scenarios_of(demand: Demand) -> Floats:
    """The forecast's own scenarios, or else 21 mid-quantiles of a normal distribution."""
    if demand.scenarios is not None:
        return demand.scenarios
    mean = demand.mean[:, None]
    quantiles: Floats = mean + demand.sd[:, None] * _MID_QUANTILES
    return np.maximum(quantiles, np.minimum(mean, 0), out=quantiles)


class Worth:
    """Steps with the same move in the same run cost the same, and are priced once."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        turbine, moves = problem.turbine, len(problem.turbine.cost)
        pair = problem.run_of_step[: schedule.grid.steps] * moves + schedule.move_of_step
        pairs, self.repeats = np.unique(pair, return_counts=True)
        self._run, move = np.divmod(pairs, moves)
        self._hours, self._forecast = problem.grid.step_hours, problem.forecast
        self._prices, self._one_off_cost = problem.prices[self._run], schedule.one_off_cost
        self._output = turbine_output(turbine, move)

    def nominal(self) -> float:
        power, heat = self._forecast.power.mean[self._run], self._forecast.heat.mean[self._run]
        costs = step_costs(self._prices, self._output, power, heat, self._hours)
        return self.total(costs) + self._one_off_cost

    def total(self, costs: Floats) -> float:
        return float(np.sum(costs * self.repeats))

    def deviations(self, width: float, spike: float = 0.0) -> Floats:
        """For power and for heat, the worst cost within the interval less that at the mean."""

        def worst(rate: Callable[[Floats], Floats], demand: Demand, output: Floats) -> Floats:
            low, high = demand.interval(width)
            low, high = low[self._run], (high + spike * demand.spike_scale)[self._run]
            corners = np.array([low, high, np.clip(output, low, high)])
            return np.asarray(rate(corners - output).max(axis=0))

        return self._above_mean(worst)

    def expected(self) -> float:
        def mean(rate: Callable[[Floats], Floats], demand: Demand, output: Floats) -> Floats:
            scenarios, total = scenarios_of(demand), np.zeros(len(output))
            for first in range(0, scenarios.shape[1], 32):  # a few at a time, to bound memory
                rates = rate(scenarios[self._run, first : first + 32].T - output)
                total += np.nansum(rates, axis=0)
            return np.asarray(total / np.sum(~np.isnan(scenarios), axis=1)[self._run])

        return self.nominal() + self.total(self._above_mean(mean))

    def box(self, width: float) -> float:
        return self.nominal() + self.total(self.deviations(width))

    def largest_spike(self, width: float, spike: float) -> float:
        return float(np.max(self.deviations(width, spike) - self.deviations(width)))

    def budget(self, width: float, pairs: int) -> float:
        extra = self.deviations(width).ravel()
        order = np.argsort(-extra)
        counted = np.diff(np.minimum(np.cumsum(np.tile(self.repeats, 2)[order]), pairs), prepend=0)
        return self.nominal() + float(np.sum(extra[order][counted > 0] * counted[counted > 0]))

    def _above_mean(
        self, measure: Callable[[Callable[[Floats], Floats], Demand, Floats], Floats]
    ) -> Floats:
        channels = (
            (self._prices.power_rate, self._forecast.power, self._output.power_kw),
            (self._prices.heat_rate, self._forecast.heat, self._output.heat_kw),
        )
        return self._hours * np.array(
            [
                measure(rate, demand, output) - rate(demand.mean[self._run] - output)
                for rate, demand, output in channels
            ]
        )

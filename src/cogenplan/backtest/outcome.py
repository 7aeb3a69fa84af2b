"""What a schedule cost against the demand that really came."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from cogenplan.backtest.period import Actuals
from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.clock import day_start
from cogenplan.dispatch.schedule import Schedule, turbine_output
from cogenplan.tariff.prices import FORBIDDEN, Output, step_costs

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Outcome:
    """`excess_removed` is the share of reference's excess over perfect that it avoids."""

    cost: float
    starts: int
    running_hours: float
    changes: int  # of state, starts and stops included
    forbidden_export_kwh: float
    daily_cost: Floats = field(repr=False)
    path: Schedule = field(repr=False)
    excess_removed: float | None = None

    @property
    def schedule(self) -> pd.DataFrame:
        """As it was run, in the form of `schedule.csv`."""
        return replace(self.path).to_frame()

    def summary(self) -> dict[str, Any]:
        names = (
            "cost",
            "excess_removed",
            "starts",
            "running_hours",
            "changes",
            "forbidden_export_kwh",
        )
        return {name: getattr(self, name) for name in names}


def outcome_of(actuals: Actuals, moves: Ints) -> Outcome:
    problem, turbine = actuals.problem, actuals.site.turbine
    schedule, days = problem.schedule(moves), _day_bounds(actuals)
    daily, exported = np.empty(len(days) - 1), 0.0
    for day, (first, last) in enumerate(pairwise(days)):
        output = turbine_output(turbine, schedule.move_of_step[first:last])
        begun = moves[slice(*np.searchsorted(schedule.bounds[:-1], (first, last)))]
        daily[day] = _cost(actuals, first, last, output) + turbine.cost[begun].sum()
        run = problem.run_of_step[first:last]
        banned = (problem.prices.sell[run] == FORBIDDEN) & problem.counts(run)
        exported += np.maximum(output.power_kw - problem.forecast.power.mean[run], 0)[banned].sum()
    return Outcome(
        cost=float(daily.sum()),
        starts=schedule.starts,
        running_hours=schedule.running_hours,
        changes=int(np.count_nonzero(~turbine.holds[moves])),
        forbidden_export_kwh=float(exported) * problem.grid.step_hours,
        daily_cost=daily,
        path=replace(schedule),  # without the arrays that it has cached
    )


def daily_cost_without_turbine(actuals: Actuals) -> Floats:
    days, nothing = _day_bounds(actuals), Output(*np.zeros((4, 1)))
    return np.array([_cost(actuals, a, b, nothing) for a, b in pairwise(days)])


def _cost(actuals: Actuals, first: int, last: int, output: Output) -> float:
    problem = actuals.problem
    run, demand = problem.run_of_step[first:last], problem.forecast
    prices, hours = problem.prices[run].with_free_export(), problem.grid.step_hours
    costs = step_costs(prices, output, demand.power.mean[run], demand.heat.mean[run], hours)
    return float(costs[problem.counts(run)].sum())


def _day_bounds(actuals: Actuals) -> list[int]:
    grid, zone = actuals.grid, actuals.site.zone
    return [*(grid.steps_until(day_start(day, zone)) for day in actuals.period.days()), grid.steps]

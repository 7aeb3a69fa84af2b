"""A plan: the schedule for a span, and what it is worth."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cogenplan.core.clock import local
from cogenplan.dispatch.idle import why_idle
from cogenplan.dispatch.methods import Method
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.schedule import Schedule
from cogenplan.tariff.prices import Output, step_costs

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Plan:
    """`objective` and `lower_bound` reach to `horizon_end`; all else stops at `end`.

    `cost` is at the mean forecast. The objective is the optimum when it equals the lower bound.
    """

    method: Method
    objective: float
    lower_bound: float
    sweeps: int
    cost: float
    currency: str
    warnings: tuple[str, ...]
    path: Schedule = field(repr=False)
    problem: Problem = field(repr=False)

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """A row for each move, as in `schedule.csv`."""
        return self.path.to_frame()

    @property
    def start(self) -> datetime:
        return local(self.path.grid.start, self.path.zone)

    @property
    def end(self) -> datetime:
        return local(self.path.grid.end, self.path.zone)

    @property
    def horizon_end(self) -> datetime:
        return local(self.problem.grid.end, self.path.zone)

    @property
    def step_seconds(self) -> int:
        return self.path.grid.step_seconds

    @property
    def starts(self) -> int:
        return self.path.starts

    @property
    def running_hours(self) -> float:
        return self.path.running_hours

    @cached_property
    def grid_only_cost(self) -> float:
        """The cost at the mean forecast with no turbine: all from the grid and the boiler."""
        problem, forecast = self.problem, self.problem.forecast
        steps = np.diff(np.minimum(problem.run_bounds, self.path.grid.steps))
        nothing = Output(*np.zeros((4, len(steps))))
        prices, hours = problem.prices.with_free_export(), problem.grid.step_hours
        costs = step_costs(prices, nothing, forecast.power.mean, forecast.heat.mean, hours)
        return float(np.sum(costs * steps))

    @property
    def saving(self) -> float:
        return self.grid_only_cost - self.cost

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return {
            "method": self.method.name,
            "start": self.start.isoformat(),
            "end": self.end.isoformat(),
            "horizon_end": self.horizon_end.isoformat(),
            "step_seconds": self.step_seconds,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "sweeps": self.sweeps,
            "cost": self.cost,
            "grid_only_cost": self.grid_only_cost,
            "currency": self.currency,
            "starts": self.starts,
            "running_hours": self.running_hours,
            "why_idle": why_idle(self.problem, self.path, self.currency),
            "warnings": list(self.warnings),
        }

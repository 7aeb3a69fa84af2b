"""The problems that controllers solve. A controller must always have an answer."""

from dataclasses import dataclass, field, replace

import numpy as np

from cogenplan.core.errors import InputError
from cogenplan.core.series import Series
from cogenplan.dispatch.problem import Problem
from cogenplan.forecast.forecast import Forecast
from cogenplan.forecast.forecaster import Forecaster
from cogenplan.forecast.history import History
from cogenplan.site.planning import horizon
from cogenplan.site.site import Site
from cogenplan.tariff.prices import FORBIDDEN

_PENALTY = 100.0  # times the highest price


@dataclass
class Planner:
    """Never looks past `last_instant`, where that is given."""

    site: Site
    forecaster: Forecaster
    look_ahead_seconds: int
    last_instant: int | None = None
    warnings: list[str] = field(default_factory=list)

    def problem(
        self, history: History, now: int, end: int, ahead: int, state: int | None
    ) -> Problem:
        """From `now` to the first step's end at or after `end`, and `ahead` seconds further."""
        site, step = self.site, self.site.turbine.step_seconds
        if self.last_instant is not None:
            end = min(end, self.last_instant)
            ahead = min(ahead, self.last_instant - end)
        end = max(site.tariff.priced_until(now, end), now + 1)
        grid, _ = horizon(site, now, end + (now - end) % step, ahead)
        try:
            forecast = self.forecaster.forecast(history, now, grid.end)
            self._note(*forecast.warnings[:1])
        except InputError:
            nothing = Series.constant(0.0, now, grid.end)
            forecast = Forecast.certain(nothing, nothing, now, grid.end)
            self._note(
                "After a long gap there was nothing to forecast from, so no demand was planned for."
            )
        return Problem.of(site.turbine, site.tariff, forecast, grid, state)

    def _note(self, *warnings: str) -> None:
        self.warnings += [warning for warning in warnings if warning not in self.warnings]


def always_feasible(problem: Problem) -> Problem:
    """With forbidden export merely very dear: a turbine caught above demand backs off at once."""
    prices = problem.prices
    dearest = max(np.abs(prices.buy).max(), np.abs(prices.gas).max()) or 1.0
    sell = np.where(prices.sell == FORBIDDEN, -_PENALTY * dearest, prices.sell)
    return replace(problem, prices=replace(prices, sell=sell), cut=True)

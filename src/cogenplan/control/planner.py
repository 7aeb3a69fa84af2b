"""The problems that controllers solve. A controller must always have an answer."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from cogenplan.control.controller import Situation
from cogenplan.core.errors import InputError
from cogenplan.core.months import Month
from cogenplan.core.series import Series
from cogenplan.dispatch.problem import Problem
from cogenplan.forecast.forecast import Forecast
from cogenplan.forecast.forecaster import Forecaster
from cogenplan.site.peak_outlook import at_likely_tier, likely_peak_kw, recent_demand
from cogenplan.site.planning import horizon
from cogenplan.site.site import Site
from cogenplan.tariff.charges import DemandCharge
from cogenplan.tariff.prices import FORBIDDEN, Connection
from cogenplan.tariff.tariff import Tariff

_PENALTY = 100.0  # times the highest price


@dataclass
class Planner:
    """Never looks past `last_instant`, where that is given."""

    site: Site
    forecaster: Forecaster
    look_ahead_seconds: int
    last_instant: int | None = None
    sees_peaks: bool = True
    warnings: list[str] = field(default_factory=list)

    def problem(self, situation: Situation, end: int, ahead: int) -> Problem:
        """From now to the first step's end at or after `end`, and `ahead` seconds further."""
        site, step = self.site, self.site.turbine.step_seconds
        history, now = situation.history, situation.now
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
        tariff = self._tariff(situation)

        def paid(charge: DemandCharge, month: Month) -> float:
            likely = likely_peak_kw(charge, month, now, history, tariff, site.turbine)
            return max(situation.ledger.billed_kw(charge, month), likely)

        return Problem.of(site.turbine, tariff, forecast, grid, situation.state, paid)

    def _tariff(self, situation: Situation) -> Tariff:
        tariff = (
            self.site.tariff if self.sees_peaks else replace(self.site.tariff, demand_charges=())
        )
        if not tariff.has_tiers:
            return tariff
        month = Month.of(situation.now, self.site.zone)
        mean_kw, peak_kw = recent_demand(situation.history, situation.now) or (0.0, 0.0)
        import_kw = situation.ledger.mean_import_kw(month)
        if import_kw is None:
            import_kw = mean_kw
        return at_likely_tier(tariff, month, import_kw, peak_kw - (mean_kw - import_kw))

    def _note(self, *warnings: str) -> None:
        self.warnings += [warning for warning in warnings if warning not in self.warnings]


def always_feasible(problem: Problem) -> Problem:
    """With a flow past a limit merely very dear: a turbine caught there hurries back."""
    prices, connection = problem.prices, problem.prices.connection
    penalty = _PENALTY * (max(np.abs(prices.buy).max(), np.abs(prices.gas).max()) or 1.0)
    sell, blocks = np.where(prices.sell == FORBIDDEN, -penalty, prices.sell), connection.blocks
    if connection.import_limit_kw < math.inf:
        blocks += ((connection.import_limit_kw, penalty),)
    buy = prices.buy
    if connection.export_limit_kw < math.inf:
        # A block from the limit up takes the penalty back, from all but the export beyond it.
        buy, sell = buy - penalty, sell - penalty
        blocks += ((-connection.export_limit_kw, penalty),)
    eased = replace(prices, buy=buy, sell=sell, connection=Connection(blocks))
    return replace(problem, prices=eased, cut=True)

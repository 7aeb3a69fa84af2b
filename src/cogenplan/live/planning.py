"""The hourly plan, made beside the decisions and never in their way."""

import json
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from cogenplan.control.controller import Situation
from cogenplan.control.outlook import Outlook
from cogenplan.control.planner import Planner
from cogenplan.core.clock import time_text
from cogenplan.core.durations import HOUR
from cogenplan.core.errors import InputError
from cogenplan.core.series import Series, overlaid
from cogenplan.dispatch.methods import Expected
from cogenplan.dispatch.plan import Plan
from cogenplan.dispatch.worth import Worth
from cogenplan.forecast.history import History
from cogenplan.live.alarms import Alarms
from cogenplan.live.store import Store, stored_means
from cogenplan.site.planning import forecaster_named
from cogenplan.site.site import Site

_RETRY_SECONDS = 60
_SHORT_OF_PRICES = 4 * HOUR


@dataclass(frozen=True, eq=False)
class _Made:
    outlook: Outlook | None
    plan: Plan | None
    fault: str | None = None
    price_fault: str | None = None


class Planning:
    def __init__(self, site: Site, filed: History | None, store: Store, alarms: Alarms) -> None:
        """`filed` is the history from the site's files, which the stored readings continue."""
        self._site, self._filed, self._store, self._alarms = site, filed, store, alarms
        self._thread = ThreadPoolExecutor(1, "planner")
        self._pending: Future[_Made] | None = None
        self._next_at = 0
        self.outlook: Outlook | None = None
        self.plan: Plan | None = None

    def forget(self) -> None:
        """After a jump of the clock, nothing planned so far is for the right time."""
        self._pending, self.outlook, self._next_at = None, None, 0

    def renew(self) -> None:
        """Make a new plan as soon as can be."""
        self._next_at = 0

    def keep_up(self, situation: Situation, *, wait: bool) -> None:
        now = situation.now
        if self._pending is None and now >= self._next_at:
            self._pending = self._thread.submit(self._make, situation, self.outlook)
        if self._pending is None or not (wait or self._pending.done()):
            return
        made, self._pending = self._pending.result(), None
        self.outlook, self.plan = made.outlook, made.plan
        self._alarms.set("plan", made.fault, now)
        self._alarms.set("prices", made.price_fault, now)
        retry = made.fault or made.price_fault
        self._next_at = (
            now + _RETRY_SECONDS if retry or made.outlook is None else made.outlook.renew_at
        )
        if made.plan is not None and not made.fault:
            stretches = json.dumps([asdict(one) for one in made.plan.stretches])
            self._store.add_plan(
                made.plan.path.grid.start // HOUR * HOUR, made.plan.cost, stretches
            )

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _make(self, situation: Situation, last: Outlook | None) -> _Made:
        price_fault = self._reread_prices()
        site, now = self._site, situation.now
        try:
            planner = Planner(site, forecaster_named(site, None), site.planning.look_ahead)
            situation = replace(
                situation,
                history=self._history(self._store.path, now, planner.forecaster.memory_seconds),
            )
            outlook = Outlook.make(planner, situation)
            end = outlook.problem.grid.end
            if end - now < _SHORT_OF_PRICES:
                price_fault = (
                    price_fault or f"Prices end at {time_text(end, site.zone)}. Add new ones."
                )
            return _Made(
                outlook, self._ahead(outlook, situation, planner.warnings), None, price_fault
            )
        except Exception as error:  # whatever went wrong, the unit must stay on a safe course
            cause = (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}."
            )
            if last is None or now >= last.problem.grid.end:
                return _Made(
                    None,
                    None,
                    f"There is no plan, so the unit is held as it is. {cause}",
                    price_fault,
                )
            fault = f"The new plan failed, so the last one is followed. {cause}"
            return _Made(
                Outlook.of(last.problem, situation, last.commitment), self.plan, fault, price_fault
            )

    def _reread_prices(self) -> str | None:
        try:
            self._site = self._site.with_fresh_prices()
        except InputError as error:
            return f"The last good prices are kept. {error}"
        return None

    def _history(self, database: Path, now: int, memory: int) -> History:
        filed = self._filed
        length = HOUR if filed and filed.power.step_seconds >= HOUR else HOUR // 4

        def continued(series: Series | None, column: str) -> Series | None:
            parts = [
                one for one in (series, stored_means(database, column, now - memory, length)) if one
            ]
            return overlaid(parts) if parts else None

        power = continued(filed.power if filed else None, "power_kw")
        if power is None:
            raise InputError(
                "There are no readings yet to forecast from. Wait a day, or add [power]."
            )
        return History(
            power,
            continued(filed.heat if filed else None, "heat_kw"),
            filed.temperature if filed else None,
        )

    def _ahead(self, outlook: Outlook, situation: Situation, warnings: list[str]) -> Plan:
        site, problem = self._site, outlook.problem
        path = outlook.whole_path(situation)
        cost = Worth(replace(problem, prices=problem.prices.without_limits()), path).nominal()
        said = (*site.tariff.warnings, *warnings)
        # It is steered by, not searched to the end, so it claims no bound.
        return Plan(
            site.name,
            Expected(),
            cost,
            -np.inf,
            1,
            cost,
            site.currency,
            said,
            path,
            problem,
            site.tariff,
        )

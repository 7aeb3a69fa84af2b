"""One tick of the service: read, record, plan, decide, send."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cogenplan.control.controller import Reading, Situation
from cogenplan.control.live import Steering
from cogenplan.core.clock import day_start, local
from cogenplan.core.durations import DAY, HOUR, duration_text
from cogenplan.core.series import Series, overlaid
from cogenplan.dispatch.plan import Plan
from cogenplan.dispatch.schedule import turbine_output
from cogenplan.forecast.history import History
from cogenplan.live.alarms import Alarms
from cogenplan.live.link import Link, Values
from cogenplan.live.metering import Metered, Metering
from cogenplan.live.pilot import Pilot
from cogenplan.live.planning import Planning
from cogenplan.live.store import Store, stored_means
from cogenplan.site.live_keys import LiveKeys
from cogenplan.site.site import Site
from cogenplan.tariff.ledger import Ledger
from cogenplan.tariff.prices import NOTHING, step_costs

_NO_HISTORY = History(Series.constant(0.0, 0, 1))  # the planner adds the real one
_MOST_DEMAND = 20  # times the largest of the history's demand and the unit's output


@dataclass(frozen=True)
class Snapshot:
    """How things stood after the last tick. `figures` is plain JSON."""

    figures: dict[str, Any]
    plan: Plan | None
    taken: float = field(default_factory=time.monotonic)


class Service:
    def __init__(
        self, site: Site, keys: LiveKeys, links: Sequence[Link], store: Store, now: int
    ) -> None:
        turbine = site.plant.lead
        self.site, self.keys, self._links, self._store = site, keys, links, store
        self.tick_seconds = (
            math.gcd(turbine.step_seconds, 60)
            if turbine.step_seconds > 60
            else turbine.step_seconds
        )
        self._filed = site.history if site.has_history else None
        demands = self._filed.demands().values() if self._filed else ()
        sizes = [
            turbine.power_kw.max(),
            turbine.heat_kw.max(),
            *(np.nanmax(s.values) for s in demands),
        ]
        self.alarms, self._metering = (
            Alarms(store),
            Metering(keys, _MOST_DEMAND * float(max(sizes))),
        )
        self.pilot = Pilot(site, keys, links, store, self.alarms)
        self.planning = Planning(site, self._filed, store, self.alarms)
        self._steering, self._beats, self._unpaid = Steering(), 0, 0.0
        self._recall(now)
        self.snapshot = Snapshot({}, None)

    def tick(self, now: int, *, wait_for_plan: bool = False) -> None:
        """`now` is a multiple of `tick_seconds`."""
        values: Values = {}
        for link in self._links:
            faults: list[str] = []
            values |= link.read(faults)
            self.alarms.set(link.name, " ".join(faults), now)
        metered = self._metering.check(values, now)
        self.alarms.set("meter", metered.fault, now)
        self._record(metered, values, now)

        situation = self._situation(now, metered)
        self.planning.keep_up(situation, wait=wait_for_plan)
        move = self.pilot.fly(
            values,
            now,
            lambda state: self._decide(replace(situation, state=state, past=self.pilot.past)),
        )
        if move is not None:
            self._unpaid += float(self.site.plant.lead.cost[move])
        if self.pilot.action != "unknown":
            self._beats += 1
            self.pilot.send({"heartbeat": self._beats % 32768}, now)
        self.alarms.set("storage", self._store.fault, now)
        self.alarms.expire(now)
        self.snapshot = Snapshot(self._figures(metered, now), self.planning.plan)
        for link in self._links:
            link.publish(self.snapshot.figures)

    def warm_up(self, now: int) -> None:
        """Make the first plan and a trial decision, so that no real one waits for the compiler."""
        situation = self._situation(now, Metered())
        self.planning.keep_up(situation, wait=True)
        if self.planning.outlook is not None:
            Steering().steer(self.planning.outlook, situation)

    def clock_jumped(self, seconds: int, now: int) -> None:
        way = "forward" if seconds > 0 else "back"
        message = (
            f"The clock jumped {way} by {duration_text(abs(seconds))}. The plan was made again."
        )
        self.alarms.set("clock", message, now, lasts=HOUR)
        self.pilot.shift(seconds)
        self.planning.forget()
        self._steering = Steering()
        self._recall(now)

    def _recall(self, now: int) -> None:
        """The month's peaks and today's savings, from the store."""
        self._ledger, self._midnight = Ledger(self.site.tariff), self._midnight_before(now)
        query = "SELECT total(saving) FROM readings WHERE start BETWEEN ? AND ? AND NOT doubtful"
        self._saved_today = float(self._store.rows(query, self._midnight, now)[0][0])
        if self.site.tariff.goes_by_month:
            since = now - 400 * DAY
            stored = stored_means(self._store.path, "import_kw", since, 60)
            parts = [one for one in (self._filed and self._filed.power, stored) if one]
            if parts:
                self._ledger.record(overlaid(parts).between(since, now - self.tick_seconds))

    def _midnight_before(self, now: int) -> int:
        return day_start(local(now - 1, self.site.zone).date(), self.site.zone)

    def _record(self, metered: Metered, values: Values, now: int) -> None:
        start, pilot = now - self.tick_seconds, self.pilot
        if (midnight := self._midnight_before(now)) != self._midnight:
            self._midnight, self._saved_today = midnight, 0.0
        if metered.stuck_since is not None:
            self._store.doubt_readings(metered.stuck_since - self.tick_seconds, now)
        if metered.power_kw is None:
            return
        moves = np.array([pilot.unit.move_at[pilot.state] if pilot.move is None else pilot.move])
        output = (
            turbine_output(self.site.plant.lead, moves)
            if pilot.action not in ("starting", "stopping")
            else NOTHING
        )
        reported = values.get("unit_power_kw")
        believable = (
            isinstance(reported, float) and abs(reported) <= 2 * self.site.plant.lead.power_kw.max()
        )
        unit_kw = float(reported if believable and reported is not None else output.power_kw[0])
        saving = -self._unpaid
        if (run := self._run_at(start)) is not None and self.planning.outlook is not None:
            prices = self.planning.outlook.problem.prices[run : run + 1].without_limits()
            power_kw, heat_kw = np.array([[metered.power_kw], [self._heat_kw(metered, start)]])
            without, own = (
                step_costs(prices, one, power_kw, heat_kw, self.tick_seconds / HOUR)
                for one in (NOTHING, output)
            )
            saving += float(without[0] - own[0])
        self._unpaid, self._saved_today = 0.0, self._saved_today + saving
        self._store.add_reading(
            start, self.tick_seconds, metered.power_kw, metered.heat_kw, unit_kw, saving
        )
        if self.site.tariff.goes_by_month:
            self._ledger.record(Series.constant(metered.power_kw - unit_kw, start, now))

    def _run_at(self, instant: int) -> int | None:
        if self.planning.outlook is None:
            return None
        problem = self.planning.outlook.problem
        return int(problem.run_of_step[max(problem.grid.steps_until(instant + 1) - 1, 0)])

    def _heat_kw(self, metered: Metered, instant: int) -> float:
        """The forecast stands in for a heat meter."""
        if metered.heat_kw is not None:
            return metered.heat_kw
        run, outlook = self._run_at(instant), self.planning.outlook
        return (
            0.0
            if run is None or outlook is None
            else float(outlook.problem.forecast.heat.mean[run])
        )

    def _situation(self, now: int, metered: Metered) -> Situation:
        reading = (
            None
            if metered.power_kw is None
            else Reading(metered.power_kw, self._heat_kw(metered, now - 1))
        )
        step_start = now - now % self.site.plant.lead.step_seconds
        return Situation(
            step_start, self.pilot.state, _NO_HISTORY, self._ledger, reading, self.pilot.past
        )

    def _decide(self, situation: Situation) -> int | None:
        outlook = self.planning.outlook
        if outlook is None or not outlook.problem.grid.start <= situation.now < outlook.valid_until:
            return None
        try:
            return int(self._steering.steer(outlook, situation)[0])
        except Exception as error:  # holding is always a legal answer
            self.alarms.set(
                "decision",
                f"A decision failed, so the unit is held: {error!r}",
                situation.now,
                lasts=600,
            )
            return None

    def _figures(self, metered: Metered, now: int) -> dict[str, Any]:
        pilot = self.pilot
        set_points = {
            f"set_{name}": value
            for name, value in pilot.unit.outputs(pilot.state).items()
            if name != "state"
        }
        return {
            "time": local(now, self.site.zone).isoformat(),
            "mode": self.keys.mode,
            "action": pilot.action,
            "state": self.site.plant.lead.states[pilot.state],
            "power_kw": metered.power_kw,
            "heat_kw": metered.heat_kw,
            **set_points,
            "saved_today": round(self._saved_today, 4),
            "heartbeat": self._beats,
            "alarm_count": len(self.alarms.active),
            "alarms": dict(self.alarms.active),
        }

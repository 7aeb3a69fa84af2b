"""Keep track of the unit, and give it one legal move at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from cogenplan.dispatch.fleet.duty import Condition
from cogenplan.live.alarms import Alarms
from cogenplan.live.link import Link, LinkError, Values
from cogenplan.live.store import Store
from cogenplan.live.trips import Trips
from cogenplan.live.unit import Unit
from cogenplan.site.live_keys import LiveKeys
from cogenplan.site.site import Site

_PATIENCE = 3  # times the longest move, for a start or a stop
_MOST_STARTS = 1000


class Pilot:
    """`state` is where the unit is, or will be when `move` ends at `free_at`."""

    def __init__(
        self, site: Site, keys: LiveKeys, links: Sequence[Link], store: Store, alarms: Alarms
    ) -> None:
        self._keys, self._links, self._store, self._alarms = keys, links, store, alarms
        self._turbine, self.unit = site.plant.lead, Unit(site.plant.lead, keys)
        self._trips, self._in_control = Trips(store, keys, site.zone), keys.mode == "control"
        self.state, self.free_at = max(site.plant.lead.off, 0), 0
        self.move: int | None = None
        self.action = "unknown"
        self._told_to_run, self._busy_since = False, 0
        self.past = _past(store, self._turbine.states[self.state])
        last = store.rows(
            "SELECT at + seconds, target, run, outcome FROM commands ORDER BY rowid DESC LIMIT 1"
        )
        if last and last[0][1] in site.plant.lead.states:
            self.free_at, target, run, outcome = last[0]
            self.state = site.plant.lead.states.index(target)
            self._told_to_run = self._in_control and bool(run) and outcome == "sent"

    def shift(self, seconds: int) -> None:
        """The clock has jumped, but a move takes the time it takes."""
        self.free_at, self._busy_since = self.free_at + seconds, self._busy_since + seconds
        self._trips.shift(seconds)
        if (at := self.past.switched_at) is not None:
            self.past = replace(self.past, switched_at=at + seconds)

    def fly(self, values: Values, now: int, choose: Callable[[int], int | None]) -> int | None:
        """The move that begins now, if one does. `choose` gives the best from a state, or None."""
        turbine = self._turbine
        if now < self.free_at <= now + turbine.seconds.max() or now % turbine.step_seconds:
            return None
        self.move = None
        if not self._locate(values, now):
            return None
        move, barred = choose(self.state), self._trips.bar(now)
        running = self.unit.runs[self.state]
        self._alarms.set("trip", None if running else barred, now)
        faulty = self.unit.status(values) == "fault"
        if move is None or (
            not running and (barred or faulty) and self.unit.set_points(move)["run"]
        ):
            move = self.unit.hold(self.state)
        if not self._order(move, now):
            return None
        self.move, self.state, self.free_at = (
            move,
            int(turbine.target[move]),
            now + int(turbine.seconds[move]),
        )
        if turbine.starts[move] or turbine.stops[move]:
            started_at = (*self.past.started_at[-_MOST_STARTS:], *[now] * int(turbine.starts[move]))
            self.past = Condition(None, self.free_at, started_at)
        kinds = {"start": turbine.starts, "stop": turbine.stops, "run": turbine.running}
        self.action = next((name for name, kind in kinds.items() if kind[move]), "off")
        return move

    def send(self, values: Values, now: int) -> bool:
        try:
            for link in self._links if self._in_control else ():
                link.write(values)
        except LinkError as error:
            self._alarms.set("sending", str(error), now, lasts=60)
            return False
        return True

    def _locate(self, values: Values, now: int) -> bool:
        """Take the unit's word for where it is. False if it cannot be given a move."""
        if not self._keys.read.status:  # advice is taken to be followed
            return True
        status = self.unit.status(values)
        if status in ("starting", "stopping"):
            self.action, self._busy_since = status, self._busy_since or now
            overdue = now - self._busy_since > _PATIENCE * self._turbine.seconds.max()
            self._alarms.set(
                "unit", f"The unit has been {status} for too long." * bool(overdue), now
            )
            return False
        state = None if status is None else self.unit.reported_state(values, status, self.state)
        if state is None:
            self.action = "unknown"
            self._alarms.set(
                "unit", "The unit does not say where it is, so it is sent nothing.", now
            )
            return False
        self._alarms.set("unit", "The unit reports a fault." * (status == "fault"), now)
        if self._told_to_run and status != "running" and self.unit.runs[self.state]:
            self._trips.add(now)
            self.past = replace(self.past, switched_at=now)
            self._store.settle_command("tripped")  # so that a new service does not count it again
            self._told_to_run = False
        self.state, self._busy_since = state, 0
        return True

    def _order(self, move: int, now: int) -> bool:
        turbine, values = self._turbine, self.unit.set_points(move)
        seconds, names = (
            int(turbine.seconds[move]),
            (turbine.states[turbine.source[move]], turbine.states[turbine.target[move]]),
        )
        # A hold repeats the last set-points, and is recorded only where they were others.
        noted = not turbine.holds[move] or (
            self._in_control and bool(values["run"]) != self._told_to_run
        )
        if noted:
            figures = (values[name] for name in ("run", "power_kw", "heat_kw"))
            self._store.add_command(
                now, *names, seconds, *figures, "sending" if self._in_control else "advised"
            )
        sent = self.send({**values, "to": names[1], "at": now, "expires": now + seconds}, now)
        if self._in_control:
            if noted:
                self._store.settle_command("sent" if sent else "failed")
            # A stop that may have arrived must not be taken for a trip.
            self._told_to_run = bool(values["run"]) and (sent or self._told_to_run)
        return sent


def _past(store: Store, off: str) -> Condition:
    """The latest starts, stops and trips, so that a new service keeps to the unit's limits."""
    switches = store.rows(
        "SELECT at + seconds, at, source = ?1 FROM commands "
        "WHERE (source = ?1) != (target = ?1) AND outcome != 'failed' "
        "UNION ALL SELECT at, at, 0 FROM events WHERE kind = 'trip' ORDER BY 2 DESC LIMIT ?2",
        off,
        2 * _MOST_STARTS,
    )
    started_at = tuple(at for _, at, is_start in reversed(switches) if is_start)
    return Condition(None, switches[0][0] if switches else None, started_at)

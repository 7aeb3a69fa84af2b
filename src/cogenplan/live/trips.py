"""Stops that were not ours, and the wait before another start."""

from zoneinfo import ZoneInfo

from cogenplan.core.clock import time_text
from cogenplan.core.durations import DAY
from cogenplan.live.store import Store
from cogenplan.site.live_keys import LiveKeys


class Trips:
    """They are kept in the store, so that restarting the service forgives none."""

    def __init__(self, store: Store, keys: LiveKeys, zone: ZoneInfo) -> None:
        self._store, self._keys, self._zone = store, keys, zone
        newest = store.rows(
            "SELECT at FROM events WHERE kind = 'trip' ORDER BY rowid DESC LIMIT ?",
            keys.max_restarts + 1,
        )
        self._times = [at for (at,) in reversed(newest)]

    def add(self, now: int) -> None:
        self._times = [*self._times, now][-self._keys.max_restarts - 1 :]
        self._store.add_event(now, "trip", "The unit stopped, or did not start.")

    def shift(self, seconds: int) -> None:
        self._times = [at + seconds for at in self._times]

    def bar(self, now: int) -> str | None:
        """Why no start may be made now, if none may."""
        if not self._times:
            return None
        until, how = self._times[-1] + self._keys.restart_after, ""
        if len(self._times) > self._keys.max_restarts and self._times[0] + DAY > until:
            until, how = self._times[0] + DAY, f", {len(self._times)} times in a day"
        if now >= until:
            return None
        return (
            f"The unit tripped, was stopped by hand or did not start{how}. It will not be started "
            f"before {time_text(until, self._zone)}."
        )

"""Stops that were not ours, and the wait before another start."""

from zoneinfo import ZoneInfo

from cogenplan.core.clock import time_text
from cogenplan.core.durations import DAY
from cogenplan.live.store import Store
from cogenplan.site.live_keys import LiveKeys


class Trips:
    """They are kept in the store, so that restarting the service forgives none."""

    def __init__(self, store: Store, keys: LiveKeys, zone: ZoneInfo, tag: str) -> None:
        self._store, self._keys, self._zone, self._tag = store, keys, zone, tag
        newest = store.rows(
            "SELECT at FROM events WHERE kind = 'trip' AND unit = ? ORDER BY rowid DESC LIMIT ?",
            tag,
            keys.max_restarts + 1,
        )
        self._times: list[int] = [at for (at,) in reversed(newest)]

    def add(self, now: int) -> None:
        self._times = [*self._times, now][-self._keys.max_restarts - 1 :]
        self._store.add_event(now, "trip", "The unit stopped, or did not start.", self._tag)

    def shift(self, seconds: int) -> None:
        self._times = [at + seconds for at in self._times]

    @property
    def until(self) -> int:
        """No start may be made before this."""
        if not self._times:
            return 0
        too_many = len(self._times) > self._keys.max_restarts
        return max(
            self._times[-1] + self._keys.restart_after, self._times[0] + DAY if too_many else 0
        )

    def bar(self, now: int, who: str) -> str | None:
        """Why no start may be made now, if none may."""
        if now >= self.until:
            return None
        is_longer = self.until > self._times[-1] + self._keys.restart_after
        how = f", {len(self._times)} times in a day" if is_longer else ""
        return (
            f"{who} tripped, was stopped by hand or did not start{how}. It will not be started "
            f"before {time_text(self.until, self._zone)}."
        )

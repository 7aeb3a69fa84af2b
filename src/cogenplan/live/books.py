"""What the plant has bought and saved: stored readings, the month's peaks and today's saving."""

import numpy as np

from cogenplan.core.clock import day_start, local
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.series import Series, overlaid
from cogenplan.forecast.history import History
from cogenplan.live.store import Store, StoredReading, stored_means
from cogenplan.site.site import Site
from cogenplan.tariff.ledger import Ledger
from cogenplan.tariff.prices import NOTHING, Output, Prices, step_costs

_LONGEST_RATCHET = 400 * DAY


class Books:
    def __init__(self, site: Site, filed: History | None, store: Store, tick_seconds: int) -> None:
        self._site, self._filed, self._store, self._tick_seconds = site, filed, store, tick_seconds
        self.ledger, self.saved_today = Ledger(site.tariff), 0.0
        self.unpaid = 0.0  # the moves' own costs, until a reading takes them up
        self._midnight = 0

    def recall(self, now: int) -> None:
        self.ledger, self._midnight = Ledger(self._site.tariff), self._midnight_before(now)
        query = "SELECT total(saving) FROM readings WHERE start BETWEEN ? AND ? AND NOT doubtful"
        self.saved_today = float(self._store.rows(query, self._midnight, now)[0][0])
        if self._site.tariff.goes_by_month:
            since = now - _LONGEST_RATCHET
            stored = stored_means(self._store.path, "import_kw", since, 60)
            if parts := [one for one in (self._filed and self._filed.power, stored) if one]:
                self.ledger.record(overlaid(parts).between(since, now - self._tick_seconds))

    def turn_the_day(self, now: int) -> None:
        if (midnight := self._midnight_before(now)) != self._midnight:
            self._midnight, self.saved_today = midnight, 0.0

    def saving(
        self, prices: Prices | None, output: Output, power_kw: float, heat_kw: float
    ) -> float:
        """Of one tick, against the grid and boiler alone. It takes up what is `unpaid`."""
        saving, self.unpaid = -self.unpaid, 0.0
        if prices is None:
            return saving
        demand, hours = (np.array([power_kw]), np.array([heat_kw])), self._tick_seconds / HOUR
        without, own = (step_costs(prices, one, *demand, hours)[0] for one in (NOTHING, output))
        return saving + float(without - own)

    def enter(self, reading: StoredReading) -> None:
        self.saved_today += reading.saving
        self._store.add_reading(reading)
        if self._site.tariff.goes_by_month:
            end = reading.start + reading.seconds
            self.ledger.record(
                Series.constant(reading.power_kw - reading.unit_kw, reading.start, end)
            )

    def _midnight_before(self, now: int) -> int:
        return day_start(local(now - 1, self._site.zone).date(), self._site.zone)

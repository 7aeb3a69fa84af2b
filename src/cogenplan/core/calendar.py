"""Which local days are working days."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.arrays import Bools, Ints
from cogenplan.core.clock import EPOCH
from cogenplan.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Calendar:
    """A site's zone and holidays. Days are counted from 1 January 1970: wall time // DAY."""

    zone: ZoneInfo
    holidays: Container[date] = frozenset()

    def is_holiday(self, days: Ints) -> Bools:
        distinct, position = np.unique(days, return_inverse=True)
        found = [EPOCH + timedelta(days=int(day)) in self.holidays for day in distinct]
        return np.array(found, dtype=bool)[position].reshape(days.shape)

    def is_working(self, days: Ints) -> Bools:
        return (weekday_of(days) < 5) & ~self.is_holiday(days)


def weekday_of(days: Ints) -> Ints:
    """0 for Monday."""
    return (days + EPOCH.weekday()) % 7


def month_of(days: Ints) -> Ints:
    """1 for January."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1


def holidays_of(region_or_dates: str | Iterable[date]) -> Container[date]:
    if not isinstance(region_or_dates, str):
        return frozenset(region_or_dates)
    import holidays

    country, _, region = region_or_dates.upper().partition("-")
    try:
        return holidays.country_holidays(country, subdiv=region or None)
    except (NotImplementedError, TypeError):
        raise InputError(
            f"No holidays are known for {region_or_dates!r}. Use a country or region code such "
            'as "GB" or "US-NY", or a list of dates.'
        ) from None

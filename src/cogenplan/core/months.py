"""Local calendar months, which bills go by."""

from __future__ import annotations

import calendar
from dataclasses import dataclass
from datetime import date
from zoneinfo import ZoneInfo

from cogenplan.core.clock import day_start, local


@dataclass(frozen=True, order=True)
class Month:
    year: int
    number: int

    @classmethod
    def of(cls, instant: int, zone: ZoneInfo) -> Month:
        moment = local(instant, zone)
        return cls(moment.year, moment.month)

    def __add__(self, months: int) -> Month:
        year, index = divmod(12 * self.year + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def __sub__(self, months: int) -> Month:
        return self + -months

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    @property
    def days(self) -> int:
        return calendar.monthrange(self.year, self.number)[1]

    def start(self, zone: ZoneInfo) -> int:
        return day_start(date(self.year, self.number, 1), zone)

    def end(self, zone: ZoneInfo) -> int:
        return (self + 1).start(zone)


def months_between(start: int, end: int, zone: ZoneInfo) -> list[tuple[Month, int, int]]:
    """Each month, with the start and end of its part of the span."""
    parts = []
    while start < end:
        month = Month.of(start, zone)
        parts.append((month, start, min(month.end(zone), end)))
        start = parts[-1][2]
    return parts

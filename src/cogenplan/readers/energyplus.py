"""EnergyPlus output and the DOE load profiles: no year, standard time, stamps that mark ends."""

import calendar
import re
from datetime import date
from functools import partial

import numpy as np

from cogenplan.core.clock import EPOCH, standard_offset
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.errors import InputError
from cogenplan.core.series import Series, overlaid
from cogenplan.core.stamps import series_from_stamps
from cogenplan.core.table import Table
from cogenplan.readers.contents import Column, Contents
from cogenplan.readers.options import ReadOptions
from cogenplan.readers.units import split_header

ASSUMED_YEAR = 2023
_STAMP = re.compile(r"(\d\d?)/(\d\d?)\s+(\d\d?):(\d\d)(?::(\d\d))?")


def is_energyplus(table: Table) -> bool:
    return bool(_STAMP.fullmatch(str(next(iter(table.columns.values()))[0])))


def read_energyplus(table: Table, options: ReadOptions) -> Contents:
    if options.zone is None:
        raise InputError(f"{table.source}: its stamps have no offset. Give the time zone.")
    year = options.year or ASSUMED_YEAR
    stamp_header, *headers = table.columns
    wall = np.empty(len(table.column(stamp_header)), dtype=np.int64)
    for row, text in enumerate(table.texts(stamp_header)):
        try:
            month, day, hour, minute, second = (int(n or 0) for n in _STAMP.findall(text)[0])
            days = (date(year, month, day) - EPOCH).days
        except (IndexError, ValueError):
            raise InputError(
                f"{table.place(row)}: {text!r} is no time of {year}. Correct it, or set `year`."
            ) from None
        wall[row] = days * DAY + hour * HOUR + minute * 60 + second
    offset = standard_offset(year, options.zone)

    def read(header: str) -> Series:
        series = series_from_stamps(
            table, wall - offset, table.numbers(header, gaps=True), ends=True
        )
        if not calendar.isleap(year):
            return series
        leap_day = (date(year, 2, 29) - EPOCH).days * DAY - offset
        eve = series.between(leap_day - DAY, leap_day)
        if np.isnan(eve.values).all():
            return series
        return overlaid([Series(eve.edges + DAY, eve.values), series])

    columns = tuple(
        Column(split_header(h)[0], h, split_header(h)[1], partial(read, h)) for h in headers
    )
    assumed = f"{table.source} has no year, so {year} is assumed. Set `year` to change that."
    return Contents(table.source, "EnergyPlus", columns, () if options.year else (assumed,))

"""EnergyPlus output and the DOE load profiles: no year, standard time, stamps that mark ends."""

import calendar
import re
from datetime import date
from functools import partial

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.core.clock import EPOCH, standard_offset
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.errors import InputError
from cogenplan.core.series import Series, overlaid
from cogenplan.core.stamps import series_from_stamps
from cogenplan.core.table import Table
from cogenplan.readers.body import check_widths, leave_out, tidy
from cogenplan.readers.contents import Column, Contents, NoZone, Readings
from cogenplan.readers.numbers import read_numbers, sheet_mark
from cogenplan.readers.options import ReadOptions
from cogenplan.readers.sheet import Sheet
from cogenplan.readers.units import split_header

ASSUMED_YEAR = 2023
_STAMP = re.compile(r"(\d\d)/(\d\d)\s+(\d\d):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_SUMS = re.compile(r"\((Daily|Monthly|RunPeriod|Annual|Environment)\)", re.IGNORECASE)


def read_energyplus(sheet: Sheet, options: ReadOptions) -> Contents | None:
    """None for a sheet of any other origin."""
    stamped = [
        (r, c) for (r, c), cell in np.ndenumerate(sheet.cells[1:20]) if _STAMP.fullmatch(cell)
    ]
    if not stamped:
        return None
    if options.zone is None:
        raise NoZone(sheet.source)
    header_row, stamp_column = stamped[0]
    while header_row and str(sheet.cells[header_row, stamp_column])[:1].isdigit():
        header_row -= 1
    headers, width = [tidy(cell) for cell in sheet.cells[header_row]], int(sheet.widths[header_row])
    sheet = sheet.rows(slice(header_row + 1, None))
    found = [_STAMP.fullmatch(cell) for cell in sheet.cells[:, stamp_column]]
    stray = np.array([one is None for one in found])
    warnings = leave_out(sheet, stray, headers, "no valid time stamp")
    sheet, year = sheet.rows(~stray), options.year or ASSUMED_YEAR
    check_widths(sheet, width)  # short lines are usual here: monthly columns are left off
    if not options.year:
        warnings += (
            f"{sheet.source} has no year, so {year} is assumed. Set `year` to change that.",
        )
    wall = _wall_times(
        sheet, np.array([[int(n or 0) for n in one.groups()] for one in found if one]), year
    )

    restarts = np.flatnonzero(np.diff(wall) < -DAY // 2) + 1
    if len(restarts) and len(wall) - restarts[-1] > 4 * restarts[-1]:
        warnings += (
            f"{sheet.place(restarts[-1])}: the design days before this line were left out.",
        )
        sheet, wall = sheet.rows(slice(restarts[-1], None)), wall[restarts[-1] :]
    elif np.abs(np.diff(wall)).max(initial=0) > 7 * DAY:
        warnings += (
            f"{sheet.source} has days far apart, as a design-day run has. Simulate a year.",
        )
    # Some converters write the starts, from 00:00:00 on.
    ends = options.stamps == "end" if options.stamps else bool(wall[0] % DAY)
    offset, table = standard_offset(year, options.zone), Table(sheet.source, {}, sheet.lines)
    values = [
        column
        for column, header in enumerate(headers)
        if column != stamp_column
        and header
        and not _SUMS.search(header)
        and any(sheet.cells[:, column])
    ]
    if not values:
        raise InputError(f"{sheet.source} has no hourly or finer column. Report meters hourly.")

    def read(column: int) -> Readings:
        numbers = read_numbers(
            sheet, column, headers[column], lambda: options.decimal or sheet_mark(sheet, values)
        )
        rows = ~np.isnan(numbers)  # an hourly column is empty between the hours
        own = Table(table.source, {}, sheet.lines[rows])
        series = series_from_stamps(own, wall[rows] - offset, numbers[rows], ends=ends)
        for leap_year in filter(calendar.isleap, (year, year + 1)):
            series = _with_leap_day(series, (date(leap_year, 2, 29) - EPOCH).days * DAY - offset)
        return Readings(series)

    columns = []
    for column in values:
        name, unit = split_header(headers[column])
        columns.append(Column(name, headers[column], unit, partial(read, column)))
    return Contents(sheet.source, "EnergyPlus", tuple(columns), warnings)


def _wall_times(sheet: Sheet, fields: Ints, year: int) -> Ints:
    month, day, hour, minute, second = fields.T
    new_year = (month[:-1] == 12) & (day[:-1] == 31) & (month[1:] == 1) & (day[1:] == 1)
    years = year + np.concatenate(([0], np.cumsum(new_year)))
    months = ((years - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + day - 1
    wrong = (days.astype("datetime64[M]") != months) | (month < 1) | (month > 12) | (hour > 24)
    if wrong.any():
        raise InputError(
            f"{sheet.place(wrong.argmax())}: {year} has no such time. Correct it, or set `year`."
        )
    return np.asarray(days.astype(np.int64) * DAY + hour * HOUR + minute * 60 + second)


def _with_leap_day(series: Series, leap_day: int) -> Series:
    eve = series.between(leap_day - DAY, leap_day)
    if np.isnan(eve.values).all() or series.end <= leap_day:
        return series
    return overlaid([Series(eve.edges + DAY, eve.values), series])

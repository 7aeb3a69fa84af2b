"""Stamps that are written as numbers: Unix time, spreadsheet serials, and year, month and day."""

import re
from dataclasses import replace

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.core.durations import DAY
from cogenplan.readers.contents import plain
from cogenplan.readers.sheet import Cells, Sheet
from cogenplan.readers.stamp_text import read_moments

HEAD_ROWS = 300
_TIME_WORDS = re.compile(
    r"time|date|datum|zeit|stamp|epoch|start|^end|^ts$|^day$|^t$", re.IGNORECASE
)
_PARTS = {"year": "jahr", "month": "monat", "day": "tag", "hour": "stunde", "minute": "min"}
_DATE_AND_HOUR = re.compile(r"(199|20\d)\d(0\d|1[0-2])[0-3]\d[0-2]\d")  # else Unix time past 2032
_SERIAL_OF_1970 = 25569


def with_textual_stamps(sheet: Sheet) -> Sheet:
    """A sheet that has no dates in text gets its numeric ones rewritten as text."""
    head = sheet.cells[:HEAD_ROWS]
    if any(read_moments(column)[0].has_date.sum() > len(head) / 3 for column in head.T):
        return sheet
    cells = sheet.cells.copy()
    for row, names in enumerate(head[:20]):
        parts = {
            part: c
            for c, n in enumerate(names)
            for part, other in _PARTS.items()
            if plain(n) in (part, other)
        }
        if {"year", "month", "day"} <= set(parts):
            _join_parts(cells[row:], parts)
            return replace(sheet, cells=cells)
    named = [c for c, column in enumerate(head.T) if any(map(_TIME_WORDS.search, column[:20]))]
    for column in named or range(cells.shape[1])[:1]:
        _rewrite(cells[:, column], may_be_time_of_day=len(named) > 1)
    return replace(sheet, cells=cells)


def _join_parts(cells: Cells, parts: dict[str, int]) -> None:
    year, month, day = (cells[1:, parts[part]] for part in ("year", "month", "day"))
    dates, spent = year + "-" + month + "-" + day, ["month", "day"]
    if {"hour", "minute"} <= set(parts):
        minutes = np.array([text.zfill(2) for text in cells[1:, parts["minute"]]], dtype=object)
        dates, spent = dates + " " + cells[1:, parts["hour"]] + ":" + minutes, list(parts)
    cells[:, [parts[part] for part in spent]] = ""
    cells[0, parts["year"]], cells[1:, parts["year"]] = "time", dates


def _rewrite(cells: Cells, may_be_time_of_day: bool) -> None:
    numbers = np.fromiter(map(_number, cells), np.float64, len(cells))
    if np.isnan(numbers).all():
        return
    usual = np.nanmedian(numbers)
    if may_be_time_of_day and 0 < usual < 1:
        rows = (numbers >= 0) & (numbers <= 1)
        minutes = np.round(numbers[rows] * 1440).astype(int)
        cells[rows] = [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
        return
    if all(map(_DATE_AND_HOUR.fullmatch, known := cells[~np.isnan(numbers)])):
        cells[~np.isnan(numbers)] = known + "00"
        return
    is_serial = 20_000 < usual < 80_000
    seconds: Floats = (numbers - _SERIAL_OF_1970) * DAY if is_serial else numbers
    if is_serial:  # a serial is often saved with too few decimals to give the second
        on_the_minute = np.round(seconds / 60) * 60
        seconds = on_the_minute if np.nanmax(np.abs(seconds - on_the_minute)) < 4.5 else seconds
    elif usual > 3e11:
        seconds = numbers / 1000 ** np.round(np.log10(usual / 1.5e9) / 3)
    rows = (seconds > 1e8) & (seconds < 7e9)
    texts = np.round(seconds[rows]).astype("datetime64[s]").astype(str).astype(object)
    cells[rows] = texts if is_serial else texts + "Z"


def _number(cell: str) -> float:
    try:
        number = float(
            cell.replace(",", ".")
            if cell.count(",") + cell.count(".") < 2
            else cell.replace(",", "")
        )
    except ValueError:
        return np.nan
    return number if abs(number) < 1e20 else np.nan

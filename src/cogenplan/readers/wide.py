"""Tables with a row for each day and a column for each interval."""

import re
from dataclasses import replace

import numpy as np

from cogenplan.readers.body import Body
from cogenplan.readers.numbers import is_numeric
from cogenplan.readers.stamp_text import read_moments
from cogenplan.readers.units import units_in

_NUMBERED = re.compile(r"(?:[^\W\d]| )*(\d{1,3})[^\W\d]{0,3}")
_TRIMMINGS = re.compile(r"\s*(?:[\[(].*|k?wh?\b|usage|consumption)", re.IGNORECASE)
_FEWEST_TIMES = 12
_PERIODS_OF_A_DAY = (24, 25, 48, 50, 96, 100)  # with room for the repeated hour, or without


def narrowed(body: Body) -> Body:
    """With a row for each interval. A table that has that already stays as it is."""
    bare = [_TRIMMINGS.sub("", name).strip() for name in body.headers]
    times = read_moments(np.array(bare, dtype=object))[0]
    intervals = np.flatnonzero(times.has_time & ~times.has_date)
    if len(intervals) >= _FEWEST_TIMES:
        labels = bare
        if times.seconds[intervals[-1]] == 0 < times.seconds[intervals[0]]:
            labels[intervals[-1]] = "24:00"
    else:
        found = [_NUMBERED.fullmatch(name) for name in bare]
        labels = [str(int(one[1])) if one else "" for one in found]
        intervals = np.flatnonzero(list(map(bool, labels)))
        numbers = [int(labels[column]) for column in intervals]
        counted = len(numbers) in _PERIODS_OF_A_DAY and set(np.diff(numbers)) == {1}
        if not counted or numbers[0] > 1 or not _has_only_dates(body):
            return body

    sheet, count = body.sheet, len(intervals)
    kept = [
        column
        for column, name in enumerate(body.headers)
        if column not in intervals
        and not re.search(r"total|sum|max|min|peak|average", name, re.IGNORECASE)
        and (column < intervals[0] or not is_numeric(sheet.cells[:, column]))
    ]
    days = sheet.rows(np.repeat(np.arange(len(sheet)), count))
    which = np.tile(np.array(labels, dtype=object)[intervals], len(sheet))
    values = sheet.cells[:, intervals].ravel()
    cells = np.column_stack((days.cells[:, kept], which, values))
    # A number that belongs to a whole day is the meter's, not a reading.
    names = [body.headers[c] + (" id" if is_numeric(sheet.cells[:, c]) else "") for c in kept]
    unit = units_in(" ".join(body.headers))
    headers = [*names, "interval", f"value [{unit}]" if unit else "value"]
    narrow = replace(days, cells=cells, widths=np.full(len(cells), len(headers)))
    return Body(narrow, headers, body.titles, len(headers))


def _has_only_dates(body: Body) -> bool:
    """Numbered columns beside times of day are meters, not intervals."""
    return not any(read_moments(column)[0].seconds.any() for column in body.sheet.cells[:9].T)

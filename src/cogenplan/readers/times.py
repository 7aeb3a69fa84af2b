"""The interval of each row of a table, from its one or several columns of stamps."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.arrays import Bools, Ints
from cogenplan.core.clock import EPOCH, day_start
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.errors import InputError
from cogenplan.readers.body import Body, leave_out
from cogenplan.readers.clock import Clock, clock_named_in
from cogenplan.readers.options import ReadOptions
from cogenplan.readers.sheet import Sheet
from cogenplan.readers.stamp_columns import Part, has_offsets
from cogenplan.readers.stamp_text import ABSENT, Moments, read_moments

_ENDS = re.compile(
    r"\b(end(s|e|ing)?|to|till|until|bis|fin|tot|he)\b|(?<=[a-z]{4})ende?\b|\bend(?=time|date|zeit)"
)
_STARTS = re.compile(r"start|beginn|begin|\b(from|von|ab|d[ée]but|van)\b")


@dataclass(frozen=True, eq=False)
class Wall:
    """Stamps as written."""

    seconds: Ints
    offsets: Ints

    def __getitem__(self, rows: Ints) -> "Wall":
        return Wall(self.seconds[rows], self.offsets[rows])


@dataclass(frozen=True, eq=False)
class RowTimes:
    sheet: Sheet  # the rows that have a stamp
    stamps: Wall
    until: Wall | None  # where the table has from-to pairs
    marks_ends: bool | None  # by the header
    clock: Clock


def row_times(
    body: Body, part: Part, options: ReadOptions, note: Callable[[str], None]
) -> RowTimes:
    dated = _telling(body, part.dated)
    sheet, moments = _stamped_rows(body, part, dated, note)
    headers = [body.headers[column] for column in (*dated, *part.timed)]
    titles = [title for title in body.titles if re.search(r"zone|times?\b|zeit", title, re.I)]
    named = (clock_named_in(text) for text in (headers[0], *headers[len(dated) :], *titles))
    clock = next(filter(None, named), Clock(options.zone))

    def wall(date: Moments, column: int, time: Moments) -> Wall:
        return Wall(date.days(sheet, column, options.dates) * DAY + time.seconds, time.offsets)

    date, second = moments[dated[0]]
    times = [moments[column] for column in part.timed if not date.seconds.any()]
    time, time_until = times[0] if times else (date, second)
    stamps, until = wall(date, dated[0], time), None
    if second.has_date.all():
        until = wall(second, dated[0], second)
    elif time_until.has_time.all():
        until = wall(date, dated[0], time_until)
    elif len(times) > 1 or len(dated) > 1:
        column = dated[1] if len(dated) > 1 else dated[0]
        other = wall(
            moments[column][0], column, times[1][0] if len(times) > 1 else moments[column][0]
        )
        stamps, until = _ordered_pair(stamps, other, time_only=len(dated) == 1)
    if part.counter is not None:
        return _counted(sheet, part.counter, stamps, clock)
    words = re.sub(
        r"(?<=[a-z])(?=[A-Z])|_", " ", " ".join(headers[:1] + headers[len(dated) :][:1])
    ).lower()
    marks_ends = False if _STARTS.search(words) else True if _ENDS.search(words) else None
    return RowTimes(sheet, stamps, until, marks_ends, clock)


def _telling(body: Body, dated: list[int]) -> list[int]:
    """The two columns of dates that tell most: varying, with a time, and with a zone."""

    def doubt(column: int) -> tuple[bool, ...]:
        cells, header = body.sheet.cells[:200, column], body.headers[column]
        aside = re.search(r"creat|updat|modif|load|publish|export|bill", header, re.IGNORECASE)
        zoned = has_offsets(body, column) or clock_named_in(header) is not None
        return bool(aside), not read_moments(cells)[0].seconds.any(), len(set(cells)) < 2, not zoned

    ranked = sorted(dated, key=doubt)
    return [column for column in ranked if doubt(column)[::3] == doubt(ranked[0])[::3]][:2]


def _stamped_rows(
    body: Body, part: Part, dated: list[int], note: Callable[[str], None]
) -> tuple[Sheet, dict[int, tuple[Moments, Moments]]]:
    sheet = body.sheet
    moments = {column: read_moments(sheet.cells[:, column]) for column in (*dated, *part.timed)}
    timed = np.ones(len(sheet), dtype=bool)
    for column in part.timed[:2]:
        timed &= moments[column][0].has_time
    if part.timed:  # the date may stand only in its day's first row
        blank = (sheet.cells[:, dated[0]] == "") & timed
        source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(sheet))))
        if blank.mean() > 0.5:
            moments[dated[0]] = (moments[dated[0]][0][source], moments[dated[0]][1])
    stamped = timed
    for column in dated:
        stamped &= moments[column][0].has_date
    own = np.zeros(sheet.cells.shape[1], dtype=bool)
    own[part.columns] = True
    if not stamped.all():
        shown = replace(sheet, cells=np.where(own, sheet.cells, "")[:, own.argmax() :])
        for text in leave_out(shown, ~stamped, body.headers, "no valid time stamp"):
            note(text)
        if not stamped.any():
            raise InputError(f"{sheet.place(0)}: no row has a whole time stamp. Check the export.")
        sheet = sheet.rows(stamped)
        moments = {column: (a[stamped], b[stamped]) for column, (a, b) in moments.items()}
    for column, (_, second) in moments.items():
        paired = second.has_time | second.has_date
        if paired.any() and not paired.all():
            row = int(np.argmax(paired != (paired.mean() > 0.5)))
            raise InputError(
                f"{sheet.place(row)}: {sheet.cells[row, column]!r} is unlike the other stamps. "
                "Write them alike."
            )
    return sheet, moments


def _ordered_pair(one: Wall, other: Wall, time_only: bool) -> tuple[Wall, Wall | None]:
    """Start and end, in whichever order they stand; or `one` alone if `other` is something else."""
    lengths = other.seconds - one.seconds
    usual = float(np.median(lengths))
    spacing = np.diff(np.unique(one.seconds[:5000])).astype(float)
    longest = 1.5 * float(np.median(spacing)) if len(spacing) else np.inf
    steady = np.mean(np.sign(lengths) == np.sign(usual)) > 0.7 or time_only
    same_instant = one.offsets[0] != ABSENT and lengths[0] == other.offsets[0] - one.offsets[0]
    if not steady or not 0 < abs(usual) <= longest or same_instant:
        return one, None
    return (one, other) if usual > 0 else (other, one)


def _counted(sheet: Sheet, column: int, dates: Wall, clock: Clock) -> RowTimes:
    """Hours or periods numbered within each day, from 0 or from 1."""
    texts = sheet.cells[:, column]
    wrong = np.array([not re.fullmatch(r"[0-9]{1,4}", text) for text in texts])
    if wrong.any():
        raise InputError(
            f"{sheet.place(int(wrong.argmax()))}: the hour is no whole number. Correct it."
        )
    number = texts.astype(np.int64)
    if number.max() > 288:  # a clock time without its colon
        seconds = number // 100 * HOUR + number % 100 * 60
        return RowTimes(sheet, replace(dates, seconds=dates.seconds + seconds), None, None, clock)
    number -= min(number.min(), 1)
    per_day = next(
        (n for n in (24, 48, 96, 288) if n * 23 // 24 <= number.max() + 1 <= n * 25 // 24), None
    )
    if per_day is None:
        raise InputError(f"{sheet.source}: its numbered periods fill no day. Give times instead.")
    length = DAY // per_day
    starts, offsets = dates.seconds + number * length, np.full(len(number), ABSENT)
    if clock.zone is not None and _counts_elapsed_time(sheet, dates.seconds, number, per_day):
        days, which = np.unique(dates.seconds // DAY, return_inverse=True)
        midnights = [
            day_start(EPOCH.fromordinal(EPOCH.toordinal() + int(d)), clock.zone) for d in days
        ]
        offsets = (days * DAY - midnights)[which]
    return RowTimes(sheet, Wall(starts, offsets), Wall(starts + length, offsets), False, clock)


def _counts_elapsed_time(sheet: Sheet, dates: Ints, number: Ints, per_day: int) -> bool:
    """Whether the day of a clock change has an hour more or less at its end."""
    filled: Bools = sheet.cells[:, -1] != ""
    days, which = np.unique(dates[filled], return_inverse=True)
    last = np.zeros(len(days), dtype=np.int64)
    np.maximum.at(last, which, number[filled] + 1)
    return bool(
        (np.abs(last[:-1] - per_day) == per_day // 24).any() or last.max(initial=0) > per_day
    )

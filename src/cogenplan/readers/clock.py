"""Local stamps as instants, across clock changes."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.arrays import Bools, Ints
from cogenplan.core.clock import instants_at, local, standard_offset, utc_offsets, zone_named
from cogenplan.core.durations import HOUR
from cogenplan.core.errors import InputError
from cogenplan.readers.contents import Note, NoZone
from cogenplan.readers.sheet import Sheet
from cogenplan.readers.stamp_forms import ZONE_HOURS
from cogenplan.readers.stamp_text import ABSENT

_ZONES_WITH_SUMMER_TIME = {
    r"CES?T|MES?Z": "Europe/Berlin",
    r"EES?T": "Europe/Athens",
    r"WES?T": "Europe/Lisbon",
    r"BST": "Europe/London",
    r"EDT|EPT": "America/New_York",
    r"CDT|CPT": "America/Chicago",
    r"PDT|PPT": "America/Los_Angeles",
}


@dataclass(frozen=True)
class Clock:
    """A zone with its clock changes, or else a fixed offset; or neither, if none is known."""

    zone: ZoneInfo | None = None
    offset: int | None = None


def clock_named_in(header: str) -> Clock | None:
    if found := re.search(r"\b[A-Z][a-z]+(/[A-Z][A-Za-z_]+){1,2}", header.replace("Date/", "")):
        with suppress(InputError):
            return Clock(zone_named(found[0]))
    if re.search(r"\((UTC|GMT)[-+\d:]*\) +[A-Z][a-z]+", header):
        return None  # Windows names a zone by its offset in winter, though its clocks change
    text = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|_", " ", header).upper()
    for pattern, zone in _ZONES_WITH_SUMMER_TIME.items():
        if re.search(rf"\b({pattern})\b", text):
            return Clock(ZoneInfo(zone))
    if found := re.search(r"\b(?:UTC|GMT)(?: ?([-+])(\d\d?)(?::?(\d\d))?)?\b", text):
        seconds = int(found[2] or 0) * HOUR + int(found[3] or 0) * 60
        return Clock(offset=-seconds if found[1] == "-" else seconds)
    if re.search(r"\bAEST\b", text):
        return Clock(offset=ZONE_HOURS["aest"] * HOUR)
    return None


def newest_first(wall: Ints) -> bool:
    """By most steps, since a repeated hour runs backwards too."""
    return bool(np.sum(np.sign(np.diff(wall))) < 0)


def candidates(wall: Ints, zone: ZoneInfo, *, ends: bool) -> tuple[Ints, Ints]:
    """As `instants_at`. An interval's end may also be told by the clock as it was just before."""
    first, last = instants_at(wall, zone)
    if not ends:
        return first, last
    early, late = (instants + 1 for instants in instants_at(wall - 1, zone))
    own, before = first <= last, early <= late
    lowest = np.where(before & (~own | (early < first)), early, first)
    return lowest, np.where(before & (~own | (late > last)), late, last)


def local_instants(
    sheet: Sheet,
    wall: Ints,
    offsets: Ints,
    clock: Clock,
    *,
    ends: bool,
    filled: Bools,
    note: Note,
) -> tuple[Ints, Bools, Clock]:
    """Each row's instant, whether it has one, and the clock that the file turns out to keep.

    An empty row in a skipped hour has none. The two passes of a repeated hour go by order.
    """
    told = offsets != ABSENT
    exists = np.ones(len(wall), dtype=bool)
    if told.all():
        return wall - offsets, exists, Clock(offset=0)
    if told.any():
        _check_offsets_fit(sheet, wall, offsets, clock)
    if clock.offset is not None:
        return wall - clock.offset, exists, clock
    if clock.zone is None:
        raise NoZone(sheet.source)

    first, last = candidates(wall, clock.zone, ends=ends)
    skipped = first > last
    if ends:  # 02:00 and 03:00 are one instant in spring, so only one may be a reading
        by_old_clock = np.greater(*instants_at(wall, clock.zone)) & ~skipped
        skipped |= by_old_clock & np.isin(first, first[filled & ~by_old_clock & ~skipped])
    if (skipped & filled).any():
        note(
            f"{sheet.place(int(np.argmax(skipped & filled)))}: {clock.zone.key} skips this time, "
            "so the file was read as standard time all year. If it is in UTC, set `timezone`."
        )
        offset = standard_offset(local(wall[0], clock.zone).year, clock.zone)
        return wall - offset, exists, Clock(offset=offset)

    instants = _by_pass(sheet, wall, first, last)
    return np.where(told, wall - offsets, instants), ~skipped, clock


def _by_pass(sheet: Sheet, wall: Ints, first: Ints, last: Ints) -> Ints:
    """`last` for the rows in the second pass of a repeated hour, and `first` for all others."""
    instants = first.copy()
    forward = -1 if newest_first(wall) else 1
    passes: dict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(first < last)[::forward].tolist():
        passes[int(wall[row])].append(row)
    for rows in passes.values():
        second_pass = [r for r in rows if (sheet.cells[r] != sheet.cells[rows[0]]).any()]
        for row in second_pass or rows[(len(rows) + 1) // 2 :]:
            instants[row] = last[row]
    # A time that is there only once follows the row before it.
    for row in [rows[0] for rows in passes.values() if len(rows) == 1]:
        if 0 <= row - forward < len(wall) and first[row] <= instants[row - forward] < last[row]:
            instants[row] = last[row]
    return instants


def _check_offsets_fit(sheet: Sheet, wall: Ints, offsets: Ints, clock: Clock) -> None:
    """Some files give an offset only around a clock change. It must be their clock's own."""
    told = offsets != ABSENT
    if (
        clock.zone is None
        or (utc_offsets((wall - offsets)[told], clock.zone) != offsets[told]).any()
    ):
        raise InputError(
            f"{sheet.place(int(np.argmax(told != told[0])))}: some stamps have an offset and "
            "some have none. Write them alike."
        )

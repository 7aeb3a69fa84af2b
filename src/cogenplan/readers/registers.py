"""Meter registers, which count up, as the amounts between their readings."""

import re

import numpy as np

from cogenplan.core.arrays import Bools, Floats, Ints
from cogenplan.core.errors import InputError
from cogenplan.core.series import Series
from cogenplan.core.stamps import distinct_rows
from cogenplan.core.table import Table
from cogenplan.readers.contents import Readings

_SURELY_NAMED = re.compile(r"stand\b|regist|meter read|index|[ck]umul|counter", re.IGNORECASE)
# Readings for each interval go by these names as well.
_PERHAPS_NAMED = re.compile(
    r"z(ä|ae|a)hler|reading|\bread\b|total|\b[12]\.8\.\d|state", re.IGNORECASE
)
_LARGEST_JUMP = 5  # times the usual largest step: anything more is not consumption


def is_named_register(header: str) -> bool:
    return any(names.search(header.replace("_", " ")) for names in (_SURELY_NAMED, _PERHAPS_NAMED))


def counts_up(values: Floats, header: str) -> bool:
    """`values` are in order of time. The less the header tells, the more it takes to be sure."""
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    surely = _SURELY_NAMED.search(header.replace("_", " "))
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    if not rises:  # an idle meter
        return bool(surely and len(steps) and not falls and values[0] >= 100)
    if rises < 3 * falls:
        return False
    steps_from_zero = float(values[0] / np.median(steps[steps > 0]))
    long_in_use = steps_from_zero > 50
    few_falls = falls <= max(1, len(steps) / 10)
    if surely:
        return few_falls and (long_in_use or rises >= 3)
    if not falls and rises >= 2 and steps_from_zero > 1000:
        return True
    # Demand that rises for some hours dips a little; a register falls to near zero, or seldom.
    dips = int(np.sum((steps < 0) & (values[1:] > values[:-1] / 2)))
    if len(steps) < 7 or dips > len(steps) / 20:
        return False
    if not is_named_register(header):
        most_falls = 1 + len(steps) / 100 if long_in_use else 1
        few_falls = falls <= most_falls and rises >= 0.3 * len(steps)
    uneven = bool(np.ptp(steps[steps > 0]) > 1e-6 * steps.max())  # unlike a made-up ramp
    return few_falls and (long_in_use or (rises >= 20 and uneven))


def register_note(source: str, name: str) -> str:
    return (
        f"{source}: {name!r} counts up, so it was read as a meter's register. "
        "Set cumulative = true to confirm that, or false."
    )


def differenced(table: Table, instants: Ints, values: Floats, name: str) -> Readings:
    """A missing reading makes a longer interval. What a reset hides becomes a gap."""
    rows = distinct_rows(table, instants, values)
    rows = rows[~np.isnan(values[rows])]
    if len(rows) < 2:
        raise InputError(f"{table.source}: the register {name!r} needs two readings. Add more.")
    rates = np.diff(values[rows]) / np.diff(instants[rows])
    top_rate = _LARGEST_JUMP * np.quantile(np.maximum(rates, 0), 0.99, method="lower")
    notes = []
    misread = _misread(values[rows], top_rate * np.diff(instants[rows]))
    if misread.any():
        notes.append(
            f"{table.place(rows[misread.argmax()])}: the register {name!r} is out of step with the "
            f"readings around it. Such readings were left out, {misread.sum()} in all."
        )
        rows = rows[~misread]
    counts = values[rows]
    amounts = np.diff(counts)
    most = top_rate * np.diff(instants[rows])
    if (fell := amounts < 0).any():
        full = 10 ** np.ceil(np.log10(np.maximum(counts[:-1], 1e-9)))
        rolled_over = full - counts[:-1] + counts[1:]
        after_reset = np.where((counts[1:] >= 0) & (counts[1:] <= most), counts[1:], np.nan)
        out_of_digits = (rolled_over <= most) & (full > 20 * most)
        amounts = np.where(fell, np.where(out_of_digits, rolled_over, after_reset), amounts)
        notes.append(
            f"{table.place(rows[fell.argmax() + 1])}: the register {name!r} falls. It was taken "
            f"to begin again from zero, or else that interval is a gap; {fell.sum()} in all."
        )
    return Readings(Series(instants[rows], amounts), tuple(notes))


def _misread(counts: Floats, most: Floats) -> Bools:
    """Single readings far off, and small dips: neither is a reset."""
    misread = np.zeros(len(counts), dtype=bool)
    before, own, after = counts[:-2], counts[1:-1], counts[2:]
    dips = (after >= before) & (after - before <= most[1:] + most[:-1]) & (own < before)
    before_a_dip = np.append(dips[1:], False)[: len(own)]
    spikes = (after >= before) & (own > after) & ~before_a_dip
    misread[1:-1] = dips | spikes
    kept = np.flatnonzero(~misread)
    for dip in np.flatnonzero(np.diff(counts[kept]) < 0):
        level, later = counts[kept[dip]], dip + 1
        lowest = max(level / 2, level - max(most[kept[dip]], 1))
        while later < len(kept) and lowest < counts[kept[later]] < level:
            misread[kept[later]] = True
            later += 1
    return misread

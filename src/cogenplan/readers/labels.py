"""Which rows of a table belong to one series, by the columns that label them."""

import re
from collections.abc import Sequence

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.readers.body import tidy
from cogenplan.readers.column_units import is_unit_column
from cogenplan.readers.numbers import sample
from cogenplan.readers.sheet import Cells

_MOST_SERIES = 500
_BEYOND_ANY_SPAN = 1 << 35  # seconds, so that the stamps of two groups never meet
_SOURCE = re.compile(
    r"(entity|sensor|device|channel|statistic|meter)([ _]?(id|name|number))?", re.IGNORECASE
)


def series_rows(
    cells: Cells, headers: Sequence[str], labels: Sequence[int], stamps: Ints
) -> dict[str, Ints]:
    """By name. A label counts if it tells rows of the same time apart, or names their source."""
    group = np.zeros(len(cells), dtype=np.int64)
    keys = []

    def repeats(groups: Ints) -> int:
        return int(np.sum(np.diff(np.sort(stamps + groups * _BEYOND_ANY_SPAN)) == 0))

    for column in sorted(labels, key=lambda c: cells[0, c].isdigit()):
        own = cells[:, column]
        mixed_units = is_unit_column(own) and len(set(sample(own))) > 1
        is_source = bool(_SOURCE.fullmatch(headers[column]))
        if not mixed_units and not is_source and repeats(group) < len(cells) / 5:
            continue
        codes: dict[str, int] = {}
        coded = np.array([codes.setdefault(cell, len(codes)) for cell in own])
        finer = np.unique(group * len(codes) + coded, return_inverse=True)[1]
        if group.max() < finer.max() < _MOST_SERIES and (
            mixed_units
            or repeats(finer) < 0.8 * repeats(group)
            or (is_source and _run_side_by_side(coded, stamps))
        ):
            keys.append(column)
            group = finer
    rows = sorted((np.flatnonzero(group == g) for g in range(group.max() + 1)), key=lambda r: r[0])
    named = {tidy(" ".join(cells[own[0], sorted(keys)])): own for own in rows}
    return _with_rates_joined(named, stamps) if len(keys) == 1 else named


def _run_side_by_side(group: Ints, stamps: Ints) -> bool:
    """Unlike a meter and the one that replaced it."""
    spans = [np.ptp(stamps[group == one]) for one in range(group.max() + 1)]
    return bool(sum(spans) > np.ptp(stamps))


def _with_rates_joined(series: dict[str, Ints], stamps: Ints) -> dict[str, Ints]:
    """Series such as "Import day" and "Import night" take turns, and are one."""
    families: dict[str, list[str]] = {}
    for name in series:
        families.setdefault(name.rpartition(" ")[0] or name, []).append(name)
    joined = {}
    for family, names in families.items():
        times = np.concatenate([np.unique(stamps[series[name]]) for name in names])
        if len(names) > 1 and len(np.unique(times)) == len(times):
            joined[family] = np.sort(np.concatenate([series[name] for name in names]))
        else:
            joined |= {name: series[name] for name in names}
    return joined

"""A written schedule, as what the plant did."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.clock import FIRST_YEAR, LAST_YEAR
from cogenplan.core.errors import InputError
from cogenplan.core.table import Table
from cogenplan.plant.turbine import Turbine
from cogenplan.readers.read import read_table
from cogenplan.site.site import Site
from cogenplan.tariff.operation import Operation
from cogenplan.tariff.prices import Output

_OUTPUTS = ("power_kw", "heat_kw", "fuel_kw")


def read_schedule(path: Path) -> Table:
    return read_table(path, (*_OUTPUTS, "move_cost"), ("start", "end", "from", "to"))


def operation_of(table: Table, site: Site) -> Operation:
    """Between rows that do not touch, the turbine is off."""
    starts, ends = _spans(table, site.zone)
    order = np.argsort(starts, kind="stable")
    wrong = ends <= starts
    wrong[order[1:]] |= starts[order[1:]] < ends[order[:-1]]
    table.refuse(wrong, "this row is empty, or overlaps another. Correct its times.")
    turbine = site.turbine if site.has_turbine else None
    if "move_cost" in table:
        costs = table.numbers("move_cost")
    elif turbine is not None:
        costs = _one_off_costs(table, turbine, ends - starts)
    else:
        costs = np.zeros(len(starts))
    edges = np.union1d(starts, ends)

    def spread(values: Floats) -> Floats:
        by_interval = np.zeros(len(edges) - 1)
        by_interval[np.searchsorted(edges, starts)] = values
        return by_interval

    power_kw, heat_kw = spread(table.numbers("power_kw")), spread(table.numbers("heat_kw"))
    fuel_kw = spread(table.numbers("fuel_kw", least=0))
    upkeep = power_kw * (0.0 if turbine is None else turbine.maintenance_per_kwh)
    return Operation(edges, Output(power_kw, heat_kw, fuel_kw, upkeep), spread(costs))


def _spans(table: Table, zone: ZoneInfo) -> tuple[Ints, Ints]:
    """A local time that comes twice is the first that keeps the rows in order."""
    starts, ends = _readings(table, "start", zone), _readings(table, "end", zone)
    spans: list[tuple[int, int]] = []
    for (start, late_start), (end, late_end) in zip(starts, ends, strict=True):
        begun = late_start if spans and start < spans[-1][1] <= late_start else start
        spans.append((begun, end if end > begun else late_end))
    columns = np.array(spans, dtype=np.int64)
    return columns[:, 0], columns[:, 1]


def _readings(table: Table, name: str, zone: ZoneInfo) -> Iterator[tuple[int, int]]:
    """The first and the last instant that each cell may mean."""
    for row, text in enumerate(table.texts(name)):
        moment = _moment(text)
        if moment is None:
            raise InputError(
                f"{table.place(row)}: {text!r} is not a time. Write it as 2023-06-28T14:00-04:00."
            )
        moment = moment if moment.tzinfo else moment.replace(tzinfo=zone)
        first, last = (round(moment.replace(fold=fold).timestamp()) for fold in (0, 1))
        yield first, max(first, last)


def _moment(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment if FIRST_YEAR <= moment.year <= LAST_YEAR else None


def _one_off_costs(table: Table, turbine: Turbine, seconds: Ints) -> Floats:
    """Of the turbine's own moves: between the same states, the one nearest in output."""
    between = defaultdict(list)
    for move, (source, target) in enumerate(zip(turbine.source, turbine.target, strict=True)):
        between[turbine.states[source], turbine.states[target]].append(move)
    costs, power_kw = np.empty(len(seconds)), table.numbers("power_kw")
    for row, ends in enumerate(zip(table.texts("from"), table.texts("to"), strict=True)):
        moves = between.get(ends) or between.get((ends[0].lstrip("'"), ends[1].lstrip("'")))
        if not moves:
            raise InputError(
                f"{table.place(row)}: the site's turbine has no move from {ends[0]!r} to "
                f"{ends[1]!r}. Correct the states, or add a column move_cost."
            )
        move = min(moves, key=lambda m: abs(turbine.power_kw[m] - power_kw[row]))
        repeats = -(-seconds[row] // turbine.seconds[move]) if turbine.holds[move] else 1
        costs[row] = turbine.cost[move] * repeats
    return costs

"""A written schedule, as what the plant did."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.arrays import Bools, Floats, Ints
from cogenplan.core.clock import FIRST_YEAR, LAST_YEAR
from cogenplan.core.errors import InputError, listed
from cogenplan.core.table import Table
from cogenplan.plant.turbine import Turbine
from cogenplan.readers.read import read_table
from cogenplan.site.site import Site
from cogenplan.tariff.operation import Operation
from cogenplan.tariff.prices import Output

_OUTPUTS = ("power_kw", "heat_kw", "fuel_kw")


def read_schedule(path: Path) -> Table:
    return read_table(path, (*_OUTPUTS, "move_cost"), ("start", "end", "from", "to", "unit"))


def operation_of(table: Table, site: Site) -> Operation:
    """Between a unit's rows that do not touch, it is off."""
    turbines = {unit.name: unit.turbine for unit in site.plant.units} if site.has_turbine else {}
    names = np.full(len(table.texts("start")), next(iter(turbines), ""), dtype=object)
    if len(turbines) > 1 or ("unit" in table and len(set(table.texts("unit"))) > 1):
        names[:] = [n if n in turbines else n.removeprefix("'") for n in table.texts("unit")]
        table.refuse(
            np.array([bool(turbines) and name not in turbines for name in names]),
            f"the site has no such unit. It has {listed(turbines)}.",
        )
    return Operation.total(
        [_of_unit(table, site.zone, names == n, turbines.get(n)) for n in dict.fromkeys(names)]
    )


def _of_unit(table: Table, zone: ZoneInfo, own: Bools, turbine: Turbine | None) -> Operation:
    starts, ends = spans_of(table, zone, own)
    if "move_cost" in table:
        costs = table.numbers("move_cost")[own]
    elif turbine is not None:
        costs = _one_off_costs(table, np.flatnonzero(own), turbine, ends - starts)
    else:
        costs = np.zeros(len(starts))
    power_kw, heat_kw = table.numbers("power_kw")[own], table.numbers("heat_kw")[own]
    upkeep = power_kw * (0.0 if turbine is None else turbine.maintenance_per_kwh)
    output = Output(power_kw, heat_kw, table.numbers("fuel_kw", least=0)[own], upkeep)
    return rows_as_operation(starts, ends, output, costs)


def rows_as_operation(starts: Ints, ends: Ints, output: Output, costs: Floats) -> Operation:
    edges = np.union1d(starts, ends)
    spread = np.zeros((5, len(edges) - 1))
    spread[:, np.searchsorted(edges, starts)] = (*vars(output).values(), costs)
    return Operation(edges, Output(*spread[:4]), spread[4])


def spans_of(table: Table, zone: ZoneInfo, own: Bools) -> tuple[Ints, Ints]:
    """Of the rows `own`. A local time that comes twice is the first that keeps them in order."""
    rows, spans = np.flatnonzero(own), list[tuple[int, int]]()
    readings = (_readings(table, rows, name, zone) for name in ("start", "end"))
    for (start, late_start), (end, late_end) in zip(*readings, strict=True):
        begun = late_start if spans and start < spans[-1][1] <= late_start else start
        spans.append((begun, end if end > begun else late_end))
    starts, ends = np.array(spans, dtype=np.int64).T
    order, wrong = np.argsort(starts, kind="stable"), np.zeros(len(own), dtype=bool)
    wrong[rows] = ends <= starts
    wrong[rows[order[1:]]] |= starts[order[1:]] < ends[order[:-1]]
    table.refuse(wrong, "this row is empty, or overlaps another. Correct its times.")
    return starts, ends


def _readings(table: Table, rows: Ints, name: str, zone: ZoneInfo) -> Iterator[tuple[int, int]]:
    """The first and the last instant that each cell may mean."""
    texts = table.texts(name)
    for row in rows.tolist():
        moment = _moment(text := texts[row])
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


def _one_off_costs(table: Table, rows: Ints, turbine: Turbine, seconds: Ints) -> Floats:
    """Of the turbine's own moves: between the same states, the one nearest in output."""
    between = defaultdict(list)
    for move, (source, target) in enumerate(zip(turbine.source, turbine.target, strict=True)):
        between[turbine.states[source], turbine.states[target]].append(move)
    costs, power_kw = np.empty(len(seconds)), table.numbers("power_kw")
    sources, targets = table.texts("from"), table.texts("to")
    for number, row in enumerate(rows.tolist()):
        ends = sources[row], targets[row]
        moves = between.get(ends) or between.get((ends[0].lstrip("'"), ends[1].lstrip("'")))
        if not moves:
            raise InputError(
                f"{table.place(row)}: the site's turbine has no move from {ends[0]!r} to "
                f"{ends[1]!r}. Correct the states, or add a column move_cost."
            )
        move = min(moves, key=lambda m: abs(turbine.power_kw[m] - power_kw[row]))
        repeats = -(-seconds[number] // turbine.seconds[move]) if turbine.holds[move] else 1
        costs[number] = turbine.cost[move] * repeats
    return costs

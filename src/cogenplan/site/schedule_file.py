"""A written schedule, as what the plant did."""

from collections import defaultdict
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.errors import InputError
from cogenplan.core.table import Table
from cogenplan.plant.turbine import Turbine
from cogenplan.readers.read import read_table
from cogenplan.site.site import Site
from cogenplan.tariff.billing import Operation
from cogenplan.tariff.prices import Output

_OUTPUTS = ("power_kw", "heat_kw", "fuel_kw")


def read_schedule(path: Path) -> Table:
    return read_table(path, (*_OUTPUTS, "move_cost"), ("start", "end", "from", "to"))


def operation_of(table: Table, site: Site) -> Operation:
    """Between rows that do not touch, the turbine is off."""
    starts, ends = (_instants(table, name, site.zone) for name in ("start", "end"))
    order = np.argsort(starts, kind="stable")
    wrong = ends <= starts
    wrong[order[1:]] |= starts[order[1:]] < ends[order[:-1]]
    table.refuse(wrong, "this row is empty, or overlaps another. Correct its times.")
    turbine = site.turbine if site.has_turbine else None
    if "move_cost" in table:
        costs = table.numbers("move_cost")
    else:
        costs = (
            np.zeros(len(starts))
            if turbine is None
            else _one_off_costs(table, turbine, ends - starts)
        )
    edges = np.union1d(starts, ends)

    def spread(values: Floats) -> Floats:
        by_interval = np.zeros(len(edges) - 1)
        by_interval[np.searchsorted(edges, starts)] = values
        return by_interval

    power_kw, heat_kw, fuel_kw = (spread(table.numbers(name)) for name in _OUTPUTS)
    upkeep = power_kw * (0.0 if turbine is None else turbine.maintenance_per_kwh)
    return Operation(edges, Output(power_kw, heat_kw, fuel_kw, upkeep), spread(costs))


def _instants(table: Table, name: str, zone: ZoneInfo) -> Ints:
    instants = np.empty(len(table.column(name)), dtype=np.int64)
    for row, text in enumerate(table.texts(name)):
        try:
            moment = datetime.fromisoformat(text)
            instants[row] = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
        except (ValueError, OverflowError):
            raise InputError(
                f"{table.place(row)}: {text!r} is not a time. Write it as 2023-06-28T14:00-04:00."
            ) from None
    return instants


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

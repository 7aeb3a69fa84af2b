"""A heat store's written flows, as what it did."""

from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.durations import HOUR
from cogenplan.core.table import Table
from cogenplan.plant.plant import HeatStore
from cogenplan.readers.read import read_table
from cogenplan.site.schedule_file import rows_as_operation, spans_of
from cogenplan.tariff.operation import Operation
from cogenplan.tariff.prices import Output


def read_store_flows(path: Path) -> Table:
    return read_table(path, ("charge_kw", "discharge_kw"), ("start", "end"))


def store_operation(table: Table, store: HeatStore, zone: ZoneInfo) -> Operation:
    starts, ends = spans_of(table, zone, np.ones(len(table.texts("start")), dtype=bool))
    heat_kw = table.numbers("discharge_kw", least=0) - table.numbers("charge_kw", least=0)
    given_kwh = np.cumsum(heat_kw * (ends - starts) / HOUR)
    table.refuse(
        given_kwh > store.capacity_kwh + 1e-3,
        "by here the store has given more heat than it took and can hold. Correct its flows.",
    )
    none = np.zeros(len(starts))
    return rows_as_operation(starts, ends, Output(none, heat_kw, none, none), none)

"""Read a file of series, or a table with named columns."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from cogenplan.core.series import Series
from cogenplan.core.stamps import series_from_stamps
from cogenplan.core.table import TIME, Table
from cogenplan.readers.contents import Column, Contents
from cogenplan.readers.energyplus import is_energyplus, read_energyplus
from cogenplan.readers.options import ReadOptions
from cogenplan.readers.stamps import read_instants
from cogenplan.readers.text import read_cells
from cogenplan.readers.units import split_header


def read_contents(path: Path, options: ReadOptions, *, held: bool = False) -> Contents:
    """With `held`, each value lasts until the next stamp, as a price does."""
    table = read_cells(path)
    if is_energyplus(table):
        return read_energyplus(table, options)
    stamp_header, *headers = table.columns
    stamps, warnings = read_instants(table, stamp_header, options.zone)

    def read(header: str) -> Series:
        values = table.numbers(header, gaps=True)
        return series_from_stamps(table, stamps, values, ends=options.stamps == "end", held=held)

    columns = tuple(
        Column(split_header(h)[0], h, split_header(h)[1], partial(read, h)) for h in headers
    )
    return Contents(table.source, "table", columns, warnings)


def read_table(path: Path, zone: ZoneInfo | None = None) -> Table:
    """A map, a table of moves or a forecast."""
    cells = read_cells(path)
    table = replace(cells, columns={name.lower(): one for name, one in cells.columns.items()})
    if TIME not in table:
        return table
    stamps, warnings = read_instants(table, TIME, zone)
    return replace(table, columns={**table.columns, TIME: stamps}, warnings=warnings)

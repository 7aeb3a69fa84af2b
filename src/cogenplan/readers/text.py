"""Files as text, and CSV text as columns."""

import csv
import io
from pathlib import Path

import numpy as np

from cogenplan.core.errors import InputError
from cogenplan.core.files import read_bytes
from cogenplan.core.table import Table


def read_text(path: Path) -> str:
    try:
        return read_bytes(path).decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None


def read_cells(path: Path) -> Table:
    """Text under the headers as they are written. An empty cell is None."""
    reader = csv.reader(io.StringIO(read_text(path), newline=""))
    try:
        found = [(reader.line_num, row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Repair that line.") from None
    if len(found) < 2:
        raise InputError(f"{path} has no data. It needs a header and rows under it.")
    header = [name.strip() for name in found[0][1]]
    if len(set(header)) < len(header):
        raise InputError(f"{path}: two columns have the same header. Rename one.")
    cells = np.full((len(found) - 1, len(header)), None, dtype=object)
    for index, (line, row) in enumerate(found[1:]):
        if any(row[len(header) :]):
            raise InputError(f"{path}, line {line}: more cells than the header has. Repair it.")
        cells[index, : len(row)] = [cell.strip() or None for cell in row[: len(header)]]
    lines = np.array([line for line, _ in found[1:]])
    return Table(str(path), dict(zip(header, cells.T, strict=True)), lines)

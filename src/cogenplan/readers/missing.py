"""Readings that a file marks as missing, though it writes a number for them."""

import re

import numpy as np

from cogenplan.core.arrays import Bools, Floats
from cogenplan.readers.sheet import Cells

_PLACEHOLDERS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999)
_STATUS = re.compile(r"status|statut|qualit|kvalitet|flag", re.IGNORECASE)
_MISSING = re.compile(r"missing|no data|fehl(t|end)|kein|manquant|mangle|geen gegevens", re.I)


def marked_missing(numbers: Floats, column: int, cells: Cells, headers: list[str]) -> Bools:
    """Placeholders such as -9999, and zeros that the next column of statuses calls missing."""
    marked = np.isin(numbers, _PLACEHOLDERS)
    status = next((c for c in range(column + 1, len(headers)) if _STATUS.search(headers[c])), None)
    if status is not None:
        zeros = np.flatnonzero(numbers == 0)
        marked[zeros] = [bool(_MISSING.match(cell)) for cell in cells[zeros, status]]
    return marked

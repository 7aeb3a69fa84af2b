"""What a reader found in a file."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from cogenplan.core.errors import InputError, listed, suggest
from cogenplan.core.series import Series


@dataclass(frozen=True, eq=False)
class Column:
    """Values as the file has them. They are read on demand: a flaw in an unused one is no error."""

    name: str
    header: str
    unit: str | None
    read: Callable[[], Series]


@dataclass(frozen=True, eq=False)
class Contents:
    source: str
    format: str
    columns: tuple[Column, ...]
    warnings: tuple[str, ...] = ()

    def column(self, wanted: str | None) -> Column:
        """By its header, with or without the unit and in any letter case; or the only one."""
        names = [column.name for column in self.columns]
        if wanted is None:
            if len(self.columns) != 1:
                raise InputError(
                    f"{self.source} has the columns {listed(names)}. Choose one with `column`."
                )
            return self.columns[0]
        found = [c for c in self.columns if _plain(c.header) == _plain(wanted)]
        found = found or [c for c in self.columns if _plain(c.name) == _plain(wanted)]
        if not found:
            raise InputError(f"{self.source} has no column {wanted!r}. {suggest(wanted, names)}")
        if len(found) > 1:
            raise InputError(
                f"{self.source} has several columns {wanted!r}: {listed(c.header for c in found)}. "
                "Give the whole header in `column`, or rename one."
            )
        return found[0]


def _plain(header: str) -> str:
    return re.sub(r"\s+", "", header).casefold()

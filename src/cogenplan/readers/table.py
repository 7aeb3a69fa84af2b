"""Any table of readings, understood from its content."""

import re
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.readers.body import Body, check_widths
from cogenplan.readers.clock import newest_first
from cogenplan.readers.column_units import unit_beside, unit_in_titles
from cogenplan.readers.contents import Column, Contents, NoTable, Note, Readings, joined
from cogenplan.readers.intervals import timeline
from cogenplan.readers.labels import series_rows
from cogenplan.readers.missing import marked_missing
from cogenplan.readers.numbers import read_numbers, sheet_mark
from cogenplan.readers.options import ReadOptions
from cogenplan.readers.registers import counts_up, differenced, is_named_register, register_note
from cogenplan.readers.stamp_columns import Part, parts_of
from cogenplan.readers.times import RowTimes, row_times
from cogenplan.readers.units import is_amount, is_price, split_header, units_in

_SUBSTITUTE = re.compile(r"ersatzwert|substitut", re.IGNORECASE)
_OBIS_ENERGY = re.compile(r"(?<![\d.])[12]\.8\.\d+(?![\d.])")
_NO_BORROWED_UNIT = re.compile(r"cost|kosten|charge|temp|[$€£]|qualit|status|flag|factor", re.I)


def read_body(body: Body, options: ReadOptions) -> Contents:
    warnings: list[str] = []
    tables = []
    for part in parts_of(body):
        times = row_times(body, part, options, warnings.append)
        warnings += check_widths(times.sheet, body.header_width)
        tables.append(("", _Table(body, part, times, options).columns()))
    if not tables:
        raise NoTable(f"{body.sheet.source} has no column of numbers beside its stamps. Check it.")
    return Contents(body.sheet.source, "table", joined(tables), tuple(dict.fromkeys(warnings)))


def _may_count(unit: str | None) -> bool:
    return unit is None or is_amount(unit)


@dataclass(eq=False)
class _Table:
    body: Body
    part: Part
    times: RowTimes
    options: ReadOptions

    def __post_init__(self) -> None:
        self._numbers = cache(self._read_numbers)

    def columns(self) -> list[Column]:
        headers, values = self.body.headers, self.part.values
        substitutes = {a: b for a, b in pairwise(values) if _SUBSTITUTE.search(headers[b])}
        shown = [column for column in values if column not in substitutes.values()]
        times = self.times
        series = series_rows(times.sheet.cells, headers, self.part.labels, times.stamps.seconds)
        columns = []
        for label, rows in series.items():
            for column in shown:
                notes: list[str] = []
                header = self._header(column)
                name, unit = split_header(header)
                unit = unit or self._unstated_unit(column, rows, label, notes.append)
                if label and len(shown) == 1:
                    name = header = label
                elif label:
                    name, header = f"{label}: {name}", f"{label}: {header}"
                read = partial(
                    self._read, column, substitutes.get(column), rows, header, unit, notes
                )
                columns.append(Column(name, header, unit, cache(read)))
        return columns

    def _header(self, column: int) -> str:
        return self.body.headers[column] or f"column {column + 1}"

    def _unstated_unit(self, column: int, rows: Ints, label: str, note: Note) -> str | None:
        sheet, header = self.times.sheet, self._header(column)
        if _OBIS_ENERGY.search(f"{header} {label}"):
            note(f"{sheet.source}: {header!r} has an OBIS code of energy, and was read in kWh.")
            return "kWh"
        if _NO_BORROWED_UNIT.search(header):
            return None
        return (
            unit_beside(sheet, rows, column, self.part.labels)
            or units_in(label)
            or unit_in_titles(self.body.titles)
        )

    def _read_numbers(self, column: int) -> Floats:
        sheet = self.times.sheet
        dotted = bool(re.match(r"\d\d?\.", sheet.cells[0, self.part.dated[0]]))
        return read_numbers(
            sheet,
            column,
            self._header(column),
            lambda: self.options.decimal or sheet_mark(sheet, self.part.values, dotted),
        )

    def _counts_up(self, column: int, rows: Ints) -> bool:
        header = self.body.headers[column]
        if self.options.held or not _may_count(split_header(header)[1]):
            return False
        values = self._numbers(column)[rows]
        backwards = newest_first(self.times.stamps.seconds[rows])
        return counts_up(values[::-1] if backwards else values, header)

    def _with_substitutes(self, column: int, substitute: int, name: str, note: Note) -> Floats:
        numbers, others = self._numbers(column), self._numbers(substitute)
        stand_ins = np.isnan(numbers) & ~np.isnan(others)
        if stand_ins.any():
            note(
                f"{self.times.sheet.source}: {stand_ins.sum()} missing readings of {name!r} were "
                f"taken from {self.body.headers[substitute]!r}."
            )
        return np.where(stand_ins, others, numbers)

    def _without_marked(
        self, numbers: Floats, column: int, rows: Ints, name: str, note: Note
    ) -> Floats:
        sheet = self.times.sheet
        missing = rows[marked_missing(numbers, column, sheet.cells, self.body.headers)[rows]]
        if not len(missing):
            return numbers
        note(
            f"{sheet.place(missing[0])}: this reading of {name!r} is marked as missing. Such "
            f"readings were taken as gaps, {len(missing)} in all."
        )
        numbers = numbers.copy()
        numbers[missing] = np.nan
        return numbers

    def _read(
        self,
        column: int,
        substitute: int | None,
        rows: Ints,
        name: str,
        unit: str | None,
        notes: list[str],
    ) -> Readings:
        numbers = self._numbers(column)
        if substitute is not None:
            numbers = self._with_substitutes(column, substitute, name, notes.append)
        held = self.options.held or is_price(unit)
        if not held:
            numbers = self._without_marked(numbers, column, rows, name, notes.append)
        register = self.options.cumulative
        if register is None and _may_count(unit) and self._counts_up(column, rows):
            register = True
            notes.append(register_note(self.times.sheet.source, name))
        beside_register = any(
            is_named_register(self.body.headers[other]) and self._counts_up(other, rows)
            for other in self.part.values
            if other != column
        )
        options = replace(self.options, stamps="end") if register else self.options
        line = timeline(
            self.times, rows, ~np.isnan(numbers[rows]), options, beside_register, notes.append
        )
        if register:
            instants = line.instants if line.until is None else line.until
            found = differenced(line.table, instants, numbers[line.rows], name)
            return Readings(found.series, (*notes, *found.notes))
        return Readings(line.series(numbers[line.rows], held, notes.append).trimmed(), tuple(notes))

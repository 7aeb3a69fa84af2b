"""Any table of readings, understood from its content."""

import re
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.readers.body import Body, check_widths
from cogenplan.readers.column_units import unit_beside, unit_in_titles
from cogenplan.readers.contents import Column, Contents, NoTable, Readings, joined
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
        columns = []
        sheet, labels = self.times.sheet, self.part.labels
        series = series_rows(sheet.cells, headers, labels, self.times.stamps.seconds)
        for label, rows in series.items():
            for column in shown:
                header = headers[column] or f"column {column + 1}"
                name, unit = split_header(header)
                notes = []
                if unit is None and _OBIS_ENERGY.search(f"{header} {label}"):
                    unit = "kWh"
                    notes.append(
                        f"{self.body.sheet.source}: {header!r} has an OBIS code of energy, and was "
                        "read in kWh."
                    )
                elif unit is None and not _NO_BORROWED_UNIT.search(header):
                    unit = (
                        unit_beside(sheet, rows, column, labels)
                        or units_in(label)
                        or unit_in_titles(self.body.titles)
                    )
                if label:
                    name, header = (
                        (label, label)
                        if len(shown) == 1
                        else (f"{label}: {name}", f"{label}: {header}")
                    )
                read = partial(
                    self._read, column, substitutes.get(column), rows, header, unit, notes
                )
                columns.append(Column(name, header, unit, cache(read)))
        return columns

    def _read_numbers(self, column: int) -> Floats:
        sheet, name = self.times.sheet, self.body.headers[column] or f"column {column + 1}"
        dotted = bool(re.match(r"\d\d?\.", sheet.cells[0, self.part.dated[0]]))
        return read_numbers(
            sheet,
            column,
            name,
            lambda: self.options.decimal or sheet_mark(sheet, self.part.values, dotted),
        )

    def _counts_up(self, column: int, rows: Ints) -> bool:
        header, stamps = self.body.headers[column], self.times.stamps[rows]
        unit = split_header(header)[1]
        if self.options.held or not (unit is None or is_amount(unit)):
            return False
        values = self._numbers(column)[rows]
        newest_first = np.sum(np.sign(np.diff(stamps.seconds))) < 0
        return counts_up(values[::-1] if newest_first else values, header)

    def _read(
        self,
        column: int,
        substitute: int | None,
        rows: Ints,
        name: str,
        unit: str | None,
        notes: list[str],
    ) -> Readings:
        sheet, options, numbers = self.times.sheet, self.options, self._numbers(column)
        if substitute is not None:
            stand_ins = np.isnan(numbers) & ~np.isnan(self._numbers(substitute))
            numbers = np.where(stand_ins, self._numbers(substitute), numbers)
            if stand_ins.any():
                notes.append(
                    f"{sheet.source}: {stand_ins.sum()} missing readings of {name!r} were taken "
                    f"from {self.body.headers[substitute]!r}."
                )
        held = options.held or is_price(unit)
        missing = marked_missing(numbers, column, sheet.cells, self.body.headers)[rows]
        if missing.any() and not held:
            numbers = numbers.copy()
            numbers[rows[missing]] = np.nan
            notes.append(
                f"{sheet.place(rows[missing.argmax()])}: this reading of {name!r} is marked as "
                f"missing. Such readings were taken as gaps, {missing.sum()} in all."
            )
        register = options.cumulative
        if register is None:
            register = (
                not held and (unit is None or is_amount(unit)) and self._counts_up(column, rows)
            )
            if register:
                notes.append(register_note(sheet.source, name))
        beside_register = any(
            is_named_register(self.body.headers[other]) and self._counts_up(other, rows)
            for other in self.part.values
            if other != column
        )
        options = replace(options, stamps="end") if register else options
        line = timeline(
            self.times, rows, ~np.isnan(numbers[rows]), options, beside_register, notes.append
        )
        if register:
            instants = line.instants if line.until is None else line.until
            found = differenced(line.table, instants, numbers[line.rows], name)
            return Readings(found.series, (*notes, *found.notes))
        return Readings(line.series(numbers[line.rows], held, notes.append).trimmed(), tuple(notes))

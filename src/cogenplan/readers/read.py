"""Read a file, whatever it is. A format is known by its content, never by its name."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from cogenplan.core.errors import InputError
from cogenplan.core.files import read_bytes
from cogenplan.core.table import Table
from cogenplan.readers.body import find_body
from cogenplan.readers.contents import Contents, NoTable, joined
from cogenplan.readers.formats.energyplus import read_energyplus
from cogenplan.readers.formats.markets import read_market
from cogenplan.readers.formats.nem12 import read_nem12
from cogenplan.readers.markup import has_table, markup_sheet
from cogenplan.readers.named import read_named
from cogenplan.readers.numeric_stamps import with_textual_stamps
from cogenplan.readers.options import ReadOptions
from cogenplan.readers.sheet import Sheet, csv_sheet, workbook_sheets
from cogenplan.readers.table import read_body
from cogenplan.readers.text import decode
from cogenplan.readers.unpack import unpack
from cogenplan.readers.wide import narrowed

Found = TypeVar("Found")


def read_contents(path: Path, options: ReadOptions) -> Contents:
    """The series of a file; of all its sheets, and of all the files in an archive."""
    parts, passed_over = _each(
        path, partial(_read_sheet, options=options), partial(_read_xml, options=options)
    )
    if len(parts) == 1 and not passed_over:
        return parts[0]
    labelled = [(part.source.removeprefix(str(path)).strip("/, "), part.columns) for part in parts]
    warnings = [warning for part in parts for warning in part.warnings]
    warnings += [f"{source} has no readings, and was passed over." for source in passed_over]
    formats = " and ".join(dict.fromkeys(part.format for part in parts))
    return Contents(str(path), formats, joined(labelled), tuple(warnings), parts[0].assumed_year)


def read_table(
    path: Path, numbers: Sequence[str], texts: Sequence[str] = (), stamps: ReadOptions | None = None
) -> Table:
    """A map, a table of moves or, with `stamps`, a forecast."""

    def read(sheet: Sheet) -> Table:
        return read_named(sheet, numbers, texts, stamps)

    tables, _ = _each(path, read, lambda text, source: read(csv_sheet(text, source)))
    if len(tables) > 1:
        raise InputError(
            f"Both {tables[0].source} and {tables[1].source} hold the table. Keep one."
        )
    return tables[0]


def _each(
    path: Path, read_sheet: Callable[[Sheet], Found], read_xml: Callable[[str, str], Found]
) -> tuple[list[Found], list[str]]:
    """What was read, and the names of the sheets and files with other contents."""

    def readers() -> Iterator[tuple[str, Callable[[], Found]]]:
        for member in unpack(str(path), read_bytes(path)):
            if member.is_workbook:
                for sheet in filter(len, workbook_sheets(member)):
                    yield sheet.source, partial(read_sheet, sheet)
                continue
            text = decode(member.content, member.source)
            is_markup = text[:1000].lstrip().startswith("<") and "</" in text[:100_000]
            if is_markup and not has_table(text):
                yield member.source, partial(read_xml, text, member.source)
            elif len(sheet := (markup_sheet if is_markup else csv_sheet)(text, member.source)):
                yield member.source, partial(read_sheet, sheet)

    found, others = [], {}
    for source, read in readers():
        try:
            found.append(read())
        except NoTable as error:
            others[source] = error
    if not found:
        raise next(iter(others.values()), InputError(f"{path} has no data. Export it again."))
    return found, list(others)


def _read_sheet(sheet: Sheet, options: ReadOptions) -> Contents:
    if found := read_nem12(sheet) or read_energyplus(sheet, options):
        return found
    body = narrowed(find_body(with_textual_stamps(sheet)))
    return read_market(body, options) or read_body(body, options)


def _read_xml(text: str, source: str, options: ReadOptions) -> Contents:
    from cogenplan.readers.formats.green_button import read_green_button

    return read_green_button(text, source, options)

"""Green Button: an Atom feed of ESPI entries, tied together by their links."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from cogenplan.core.errors import InputError
from cogenplan.core.series import Series
from cogenplan.core.stamps import distinct_rows
from cogenplan.core.table import Table
from cogenplan.readers.contents import Column, Contents, NoTable, Readings, joined
from cogenplan.readers.registers import counts_up, differenced

_UNITS = {"72": "Wh", "38": "W", "169": "therm", "42": "m3", "119": "ft3", "31": "J", "132": "Btu"}
_FLOWS = {"19": "export", "4": "net"}
_REGISTERS = ("1", "3", "9")  # accumulationBehaviour: bulk quantity, cumulative, summation
_GAS, _WATER = "7", ("9", "11")  # commodity


@dataclass
class _Entry:
    links: dict[str, list[str]] = field(default_factory=dict)
    is_meter_reading: bool = False
    reading_type: dict[str, str] | None = None
    readings: list[tuple[int, int, float]] = field(default_factory=list)

    def has_link(self, relation: str, targets: list[str]) -> bool:
        """One of two addresses may be relative."""
        pairs = [(own, other) for own in self.links.get(relation, ()) for other in targets]
        return any(f"/{a}".endswith(f"/{b}") or f"/{b}".endswith(f"/{a}") for a, b in pairs)


def read_green_button(text: str, source: str) -> Contents:
    entries = list(_entries(text, source))
    types = [entry for entry in entries if entry.reading_type is not None]
    meters = [entry for entry in entries if entry.is_meter_reading]
    series: dict[tuple[int, int], list[tuple[int, int, float]]] = {}
    for block in (entry for entry in entries if entry.readings):
        parents = [
            *block.links.get("up", ()),
            *(h.rpartition("/")[0] for h in block.links.get("self", ())),
        ]
        grandparents = [href.rpartition("/")[0] for href in parents]
        owners = [
            m for m in meters if m.has_link("related", parents) or m.has_link("self", grandparents)
        ]
        related = [href for meter in owners for href in meter.links.get("related", ())]
        linked = [one for one in types if one.has_link("self", related)] or types
        if len(linked) != 1:
            raise InputError(
                f"{source}: its readings are not linked to one ReadingType, so their unit is "
                "unknown. Download it again, or as CSV."
            )
        series.setdefault((id(owners[0]) if owners else 0, types.index(linked[0])), []).extend(
            block.readings
        )
    if not series:
        raise NoTable(
            f"{source} is XML, but no Green Button file with readings. Export CSV instead."
        )
    columns = [
        _column(types[kind].reading_type or {}, rows, source) for (_, kind), rows in series.items()
    ]
    return Contents(source, "Green Button", joined([("", [column]) for column in columns]))


def _entries(text: str, source: str) -> Iterator[_Entry]:
    entry, count = _Entry(), 0
    try:
        for _, element in iterparse(io.StringIO(text.lstrip())):
            name = _name(element)
            if name == "IntervalReading":
                count += 1
                entry.readings.append(_reading(element, f"{source}, reading {count}"))
                element.clear()
            elif name == "ReadingType":
                entry.reading_type = {_name(part): (part.text or "").strip() for part in element}
            elif name == "MeterReading":
                entry.is_meter_reading = True
            elif name == "entry":
                for link in (part for part in element if _name(part) == "link"):
                    entry.links.setdefault(link.get("rel", ""), []).append(
                        link.get("href", "").strip("/")
                    )
                yield entry
                entry = _Entry()
                element.clear()
    except DefusedXmlException:
        raise InputError(
            f"{source} declares XML entities, which are not expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise InputError(f"{source} is damaged XML: {error}. Download it again.") from None
    yield entry


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _reading(element: Element, place: str) -> tuple[int, int, float]:
    parts = {_name(part): part.text or "" for part in element.iter()}
    try:
        start, duration, value = (
            int(parts["start"]),
            int(parts["duration"]),
            float(parts["value"].strip() or "nan"),
        )
    except (KeyError, ValueError):
        raise InputError(
            f"{place} lacks its start, duration or value. Download the file again."
        ) from None
    if not (0 < start < 7e9 and 0 <= duration < 1e8) or abs(value) > 1e30:
        raise InputError(f"{place} has an impossible time or value. Download the file again.")
    return start, duration, value


def _column(kind: dict[str, str], rows: list[tuple[int, int, float]], source: str) -> Column:
    unit = _UNITS.get(kind.get("uom", ""), f"uom {kind['uom']}" if kind.get("uom") else None)
    is_gas = kind.get("commodity") == _GAS or unit == "therm"
    name = "gas" if is_gas else _FLOWS.get(kind.get("flowDirection", ""), "import")
    if kind.get("commodity") in _WATER:  # its cubic metres must not pass for gas
        name, unit = "water", f"{unit} of water"
    return Column(name, f"{name} [{unit}]", unit, partial(_readings, kind, rows, name, source))


def _readings(
    kind: dict[str, str], rows: list[tuple[int, int, float]], name: str, source: str
) -> Readings:
    try:
        factor = 10.0 ** int(kind.get("powerOfTenMultiplier") or 0)
        if factor > 1e12:
            raise ValueError
    except (ValueError, OverflowError):
        raise InputError(
            f"{source}: its powerOfTenMultiplier is damaged. Download it again."
        ) from None
    lasting = [row for row in rows if row[1]]
    if not lasting:
        raise InputError(f"{source}: no reading of {name} has a duration. Download it again.")
    starts, durations = np.array([row[:2] for row in lasting]).T
    values, table = np.array([row[2] for row in lasting]) * factor, Table(f"{source}, {name}", {})
    kept = distinct_rows(table, starts, values)
    if kind.get("accumulationBehaviour") in _REGISTERS and counts_up(values[kept], "register"):
        return differenced(table, starts + durations, values, name)
    stated = (starts + durations)[kept]
    ends = np.minimum(stated, np.append(starts[kept][1:], stated[-1]))
    notes = []
    if odd := len(rows) - len(lasting) + int(np.sum(ends < stated)):
        notes.append(
            f"{source}: {odd} readings of {name} last no time or run into the next, as some do at "
            "a clock change. The first kind were left out, the second cut short."
        )
    return Readings(Series.from_intervals(starts[kept], ends, values[kept]), tuple(notes))

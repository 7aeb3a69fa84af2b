"""Green Button: a series for each meter and ReadingType."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cogenplan.core.errors import InputError
from cogenplan.core.series import Series
from cogenplan.core.stamps import distinct_rows
from cogenplan.core.table import Table
from cogenplan.readers.contents import Column, Contents, NoTable, Readings, joined
from cogenplan.readers.formats.green_button_codes import ESTIMATES, REGISTERS, name_and_unit
from cogenplan.readers.formats.green_button_feed import Block, Entry, Span, entries_of
from cogenplan.readers.options import ReadOptions
from cogenplan.readers.registers import counts_up, differenced, register_note

_LARGEST_POWER = 12  # of ten, either way


@dataclass(frozen=True)
class _Channel:
    kind: dict[str, str]  # its ReadingType
    service: str | None
    blocks: list[Block]


def read_green_button(text: str, source: str, options: ReadOptions) -> Contents:
    columns = []
    for channel in _channels(entries_of(text, source), source):
        name, unit = name_and_unit(channel.kind, channel.service)
        read = partial(_readings, channel, name, source, options.cumulative)
        columns.append(Column(name, f"{name} [{unit}]", unit, read))
    if not columns:
        raise NoTable(
            f"{source} is XML, but no Green Button file with readings. Export CSV instead."
        )
    return Contents(source, "Green Button", joined([("", [column]) for column in columns]))


def _channels(entries: list[Entry], source: str) -> list[_Channel]:
    points = [entry for entry in entries if entry.service is not None]
    meters = [entry for entry in entries if entry.is_meter_reading]
    types = [entry for entry in entries if entry.reading_type is not None]
    channels: dict[tuple[Entry | None, Entry], _Channel] = {}
    for entry in (entry for entry in entries if entry.blocks):
        owners = entry.owners(meters)
        related = [href for owner in owners for href in owner.links.get("related", ())]
        linked = [one for one in types if one.has_link("self", related)] or types
        if len(linked) != 1:
            raise InputError(
                f"{source}: its readings are not linked to one ReadingType, so their unit is "
                "unknown. Download it again, or as CSV."
            )
        meter, kind = next(iter(owners), None), linked[0]
        if (meter, kind) not in channels:
            own_points = [point for owner in owners for point in owner.owners(points)] or points
            service = own_points[0].service if len(own_points) == 1 else None
            channels[meter, kind] = _Channel(kind.reading_type or {}, service, [])
        channels[meter, kind].blocks.extend(entry.blocks)
    return list(channels.values())


def _readings(channel: _Channel, name: str, source: str, cumulative: bool | None) -> Readings:
    table = Table(f"{source}, {name}", {})
    starts, durations = np.array(list(_spans(channel, table.source))).T
    readings = [reading for block in channel.blocks for reading in block.readings]
    values = np.array([reading.value for reading in readings]) * _factor(channel.kind, source)
    lasting = durations > 0
    if not lasting.any():
        raise InputError(f"{source}: no reading of {name} has a duration. Download it again.")
    starts, ends, values = starts[lasting], (starts + durations)[lasting], values[lasting]
    kept = distinct_rows(table, starts, values)

    notes = []
    default = (channel.kind.get("defaultQuality", ""),)
    if estimated := sum(not ESTIMATES.isdisjoint(one.qualities or default) for one in readings):
        notes.append(f"{source}: {name} has {estimated} estimated or questionable readings.")
    # Some utilities label plain readings as a register, so the label alone does not decide.
    labelled = channel.kind.get("accumulationBehaviour") in REGISTERS
    if cumulative is None and labelled and counts_up(values[kept], "register"):
        cumulative = True
        notes.append(register_note(source, name))
    if cumulative:
        found = differenced(table, ends, values, name)
        return Readings(found.series, (*notes, *found.notes))

    starts, ends, values = starts[kept], ends[kept], values[kept]
    cut_ends = np.minimum(ends, np.append(starts[1:], ends[-1]))
    if odd := np.sum(~lasting) + np.sum(cut_ends < ends):
        notes.append(
            f"{source}: {odd} readings of {name} last no time or run into the next, as some do at "
            "a clock change. The first kind were left out, the second cut short."
        )
    return Readings(Series.from_intervals(starts, cut_ends, values), tuple(notes))


def _spans(channel: _Channel, source: str) -> Iterator[Span]:
    """Readings without times follow each other, which is certain only if they fill their block."""
    stated = channel.kind.get("intervalLength", "")
    for block in channel.blocks:
        own = [reading.span for reading in block.readings if reading.span is not None]
        if len(own) == len(block.readings):
            yield from own
            continue
        whole = block.span or Span(0, 0)
        length, rest = divmod(whole.seconds, len(block.readings))
        if own or rest or not length or stated != str(length):
            raise InputError(
                f"{source}: some readings have no timePeriod, and do not fill their block at its "
                "intervalLength, so their times are unknown. Download it again, or as CSV."
            )
        yield from (Span(whole.start + since, length) for since in range(0, whole.seconds, length))


def _factor(kind: dict[str, str], source: str) -> float:
    try:
        power = int(kind.get("powerOfTenMultiplier") or 0)
    except ValueError:
        power = None
    if power is None or abs(power) > _LARGEST_POWER:
        raise InputError(f"{source}: its powerOfTenMultiplier is damaged. Download it again.")
    return 10.0**power

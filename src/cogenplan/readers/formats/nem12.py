"""NEM12, Australia's interval meter data. A 200 record opens a channel; a 300 record is a day."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.core.clock import EPOCH
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.errors import InputError
from cogenplan.core.series import Series
from cogenplan.readers.contents import Column, Contents, Readings
from cogenplan.readers.sheet import Sheet
from cogenplan.readers.units import unit_of

_MARKET_OFFSET = 10 * HOUR


@dataclass
class _Channel:
    days: dict[int, Floats] = field(default_factory=dict)
    estimated: int = 0
    replaced: int = 0


def read_nem12(sheet: Sheet) -> Contents | None:
    """None for a sheet of any other origin. Some portals leave out the 100 record."""
    kinds = list(sheet.cells[:3, 0]) if sheet.cells.shape[1] > 1 else []
    version = sheet.cells[0, 1].upper() if kinds[:1] == ["100"] else ""
    if version == "NEM13":
        raise InputError(f"{sheet.source} is NEM13, which has no intervals. Ask for NEM12.")
    if version != "NEM12" and (kinds[:2] != ["200", "300"] or sheet.cells.shape[1] < 26):
        return None

    channels: dict[tuple[str, str, str], _Channel] = {}
    channel, count, day = None, 0, None
    for row, cells in enumerate(sheet.cells.tolist()):
        try:
            if cells[0] == "200":
                unit = unit_of(cells[7]) or cells[7]
                channel = channels.setdefault((cells[1], cells[4], unit), _Channel())
                count, day = _intervals_in_a_day(cells[8]), None
            elif cells[0] == "300" and channel is not None:
                day = _read_day(cells, count, channel)
            elif cells[0] == "400" and channel is not None and day is not None:
                _mark_quality(cells[3], day[int(cells[1]) - 1 : int(cells[2])], channel)
            elif cells[0] not in ("100", "500", "900"):
                raise ValueError("it is no record that may stand here")
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{sheet.place(row)}: this record is damaged ({error}). Download the file again."
            ) from None

    columns = []
    for (meter, suffix, unit), channel in channels.items():
        namesakes = [key for key in channels if key[1] == suffix]
        name = suffix if len(namesakes) == 1 else f"{meter} {suffix}"
        if channel.days:
            read = partial(_readings, channel, f"{sheet.source}: {name}")
            columns.append(Column(name, f"{meter} {suffix}", unit or None, read))
    if not columns:
        raise InputError(
            f"{sheet.source} has no 300 records, and so no readings. Download it again."
        )
    cut_off = f"{sheet.source} does not end with a 900 record, so it may be cut off."
    return Contents(
        sheet.source, "NEM12", tuple(columns), () if sheet.cells[-1, 0] == "900" else (cut_off,)
    )


def _intervals_in_a_day(minutes: str) -> int:
    if not minutes.isdigit() or not int(minutes) or 1440 % int(minutes):
        raise ValueError(f"{minutes!r} is no interval length")
    return 1440 // int(minutes)


def _read_day(cells: list[str], count: int, channel: _Channel) -> Floats:
    day = (datetime.strptime(cells[1], "%Y%m%d").date() - EPOCH).days
    quality = cells[2 + count] if len(cells) > 2 + count else ""
    if not quality[:1].isalpha():
        raise ValueError(f"it does not have {count} values and then their quality")
    values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells[2 : 2 + count]])
    if (np.abs(values) > 1e30).any():
        raise ValueError("a value is impossibly large")
    _mark_quality(quality, values, channel)
    channel.replaced += day in channel.days and not np.array_equal(channel.days[day], values)
    channel.days[day] = values
    return values


def _mark_quality(quality: str, values: Floats, channel: _Channel) -> None:
    """Null data is written as zeros, and is a gap."""
    if quality[:1] == "N":
        values[:] = np.nan
    elif quality[:1] in ("E", "F", "S"):
        channel.estimated += len(values)


def _readings(channel: _Channel, source: str) -> Readings:
    days = sorted(channel.days.items())
    lengths = np.concatenate([np.full(len(values), DAY // len(values)) for _, values in days])
    starts = np.concatenate([day * DAY + np.arange(0, DAY, DAY // len(v)) for day, v in days])
    starts -= _MARKET_OFFSET
    series = Series.from_intervals(starts, starts + lengths, np.concatenate([v for _, v in days]))
    notes = [f"{source} has {channel.estimated} estimated or substituted readings."] * bool(
        channel.estimated
    )
    notes += [f"{source} has {channel.replaced} days twice; the later one was used."] * bool(
        channel.replaced
    )
    return Readings(series, tuple(notes))

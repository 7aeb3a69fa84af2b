"""Time stamps as instants."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.core.clock import EPOCH, instants_at, standard_offset
from cogenplan.core.durations import DAY
from cogenplan.core.errors import InputError
from cogenplan.core.table import Table


def read_instants(table: Table, name: str, zone: ZoneInfo | None) -> tuple[Ints, tuple[str, ...]]:
    """A column of ISO 8601 stamps, and warnings. Those without an offset are in `zone`."""
    moments = []
    for row, text in enumerate(table.texts(name)):
        try:
            moments.append(datetime.fromisoformat(text))
        except ValueError:
            raise InputError(
                f"{table.place(row)}: {text!r} is not a time. Write it as 2023-06-28 14:00."
            ) from None
    aware = np.array([moment.tzinfo is not None for moment in moments])
    table.refuse(aware != aware[0], "some stamps have an offset and some not. Write them alike.")
    if aware[0]:
        return np.array([round(moment.timestamp()) for moment in moments]), ()
    if zone is None:
        raise InputError(f"{table.source}: its stamps have no offset. Give the time zone.")
    wall = np.array(moments, dtype="datetime64[s]").astype(np.int64)
    first, last = instants_at(wall, zone)
    if (first > last).any():
        return wall - standard_offset(EPOCH.year + int(wall[0]) // (365 * DAY), zone), (
            f"{table.place(int(np.argmax(first > last)))}: {zone.key} skips this time, so the file "
            "was read as standard time all year. If it is in another zone, set `timezone`.",
        )
    return np.where(
        (first < last)
        & (wall <= np.maximum.accumulate(np.roll(wall, 1) * (np.arange(len(wall)) > 0))),
        last,
        first,
    ), ()

"""The text of the files that a result is saved as."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from cogenplan.core.clock import utc_offsets
from cogenplan.core.durations import HOUR
from cogenplan.dispatch.plan import Plan
from cogenplan.dispatch.schedule import Schedule


def plan_files(plan: Plan) -> dict[str, str]:
    return {"schedule.csv": schedule_csv(plan.path), "summary.json": json_text(plan.summary())}


def json_text(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def schedule_csv(schedule: Schedule) -> str:
    frame = schedule.to_frame()
    for name in ("start", "end"):
        instants = frame[name].dt.tz_convert(None).to_numpy().astype("datetime64[s]")
        offsets = utc_offsets(instants.astype(np.int64), schedule.zone)
        distinct, which = np.unique(offsets, return_inverse=True)
        suffixes = np.array([_offset_text(offset) for offset in distinct.tolist()])
        frame[name] = np.char.add((instants + offsets).astype(str), suffixes[which])
    names = {state: as_text(state) for state in schedule.turbine.states}
    for name in ("from", "to"):
        frame[name] = frame[name].map(names)
    return frame.to_csv(index=False, float_format="%.12g", lineterminator="\n")


def as_text(cell: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return "'" + cell if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _offset_text(offset: int) -> str:
    return f"{'-' if offset < 0 else '+'}{abs(offset) // HOUR:02}:{abs(offset) % HOUR // 60:02}"

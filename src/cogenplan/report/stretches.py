"""A schedule as the few stretches that an operator acts on."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cogenplan.core.clock import wall_times
from cogenplan.core.durations import HOUR
from cogenplan.dispatch.schedule import Schedule

ACTIONS = ("off", "start", "run", "stop", "wait")
_OFF, _START, _RUN, _STOP, _WAIT = range(5)
_SIMILAR = 0.03  # of the turbine's largest output


@dataclass(frozen=True)
class Stretch:
    """Outputs and settings are means. Speed and valve are None without a map or at rest."""

    start: int
    end: int
    action: str
    power_kw: float
    heat_kw: float
    speed_krpm: float | None
    bypass_pct: float | None


def stretches_of(schedule: Schedule) -> list[Stretch]:
    """Cut at each start, stop and full hour; hours of much the same output are joined."""
    turbine, grid, move = schedule.turbine, schedule.grid, schedule.move_of_step
    at_rest = turbine.source == turbine.off
    kinds = [turbine.starts, turbine.stops, turbine.running, at_rest]
    action = np.select(kinds, [_START, _STOP, _RUN, _OFF], _WAIT)[move]
    hour = wall_times(grid.start + np.arange(grid.steps) * grid.step_seconds, schedule.zone) // HOUR
    cuts = np.flatnonzero((np.diff(action) != 0) | (np.diff(hour) != 0)) + 1
    outputs = np.array([schedule.output.power_kw, schedule.output.heat_kw])
    similar = _SIMILAR * np.array([turbine.power_kw.max(), turbine.heat_kw.max()])

    bounds, level = [0], outputs[:, : cuts[0] if len(cuts) else None].mean(axis=1)
    for first, last in pairwise([*cuts.tolist(), grid.steps]):
        mean = outputs[:, first:last].mean(axis=1)
        if action[first] != action[first - 1] or (np.abs(mean - level) > similar).any():
            bounds.append(first)
            level = mean

    def stretch(first: int, last: int) -> Stretch:
        speed = valve = None
        if turbine.points is not None and action[first] == _RUN:
            states = turbine.target[move[first:last]]
            speed = float(turbine.points.speed_krpm[states].mean())
            valve = float(turbine.points.bypass_pct[states].mean())
        power, heat = outputs[:, first:last].mean(axis=1).tolist()
        name = ACTIONS[action[first]]
        return Stretch(grid.instant(first), grid.instant(last), name, power, heat, speed, valve)

    return [stretch(first, last) for first, last in pairwise([*bounds, grid.steps])]

"""Where a unit stands, and what it carries from its past."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.core.durations import DAY, HOUR
from cogenplan.plant.turbine import Turbine


@dataclass(frozen=True)
class Condition:
    """`state` is where it is once its last `move` ends, at `free_at`."""

    state: int | None  # None where it may begin in any
    move: int | None = None
    free_at: int = 0
    switched_at: int | None = None  # when its last start or stop ended
    started_at: tuple[int, ...] = ()  # when its recent starts began
    hours: float = 0.0
    no_start_before: int = 0  # as after a trip
    obeys: bool = True  # False while it takes no orders, and is thought to go on with `move`

    def after(self, turbine: Turbine, moves: Ints, begin: int) -> Condition:
        seconds = turbine.seconds[moves]
        ends = begin + np.cumsum(seconds)
        starts = turbine.starts[moves]
        switched = ends[starts | turbine.stops[moves]].tolist()
        recent = [at for at in self.started_at if at > begin - 2 * DAY]
        return replace(
            self,
            state=int(turbine.target[moves[-1]]),
            move=int(moves[-1]),
            free_at=int(ends[-1]),
            switched_at=switched[-1] if switched else self.switched_at,
            started_at=(*recent, *(ends - seconds)[starts].tolist()),
            hours=self.hours + float(seconds @ turbine.running[moves]) / HOUR,
        )

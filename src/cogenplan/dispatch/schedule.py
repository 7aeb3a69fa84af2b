"""A chain of moves in time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.core.timegrid import TimeGrid
from cogenplan.plant.turbine import Turbine
from cogenplan.tariff.billing import Operation
from cogenplan.tariff.prices import Output

if TYPE_CHECKING:
    import pandas as pd


def turbine_output(turbine: Turbine, moves: Ints) -> Output:
    power_kw = turbine.power_kw[moves]
    own = turbine.maintenance_per_hour
    upkeep = turbine.maintenance_per_kwh * power_kw if own is None else own[moves]
    return Output(power_kw, turbine.heat_kw[moves], turbine.fuel_kw[moves], upkeep)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The moves follow each other from the grid's start. The grid's end may cut the last."""

    turbine: Turbine
    grid: TimeGrid
    zone: ZoneInfo
    moves: Ints

    @cached_property
    def bounds(self) -> Ints:
        """The step at which each move begins, and the step at which the last would end."""
        return np.concatenate(([0], np.cumsum(self.turbine.steps[self.moves])))

    @cached_property
    def move_of_step(self) -> Ints:
        return np.repeat(self.moves, self.turbine.steps[self.moves])[: self.grid.steps]

    @cached_property
    def output(self) -> Output:
        return turbine_output(self.turbine, self.move_of_step)

    @property
    def one_off_cost(self) -> float:
        return float(self.turbine.cost[self.moves].sum())

    @property
    def starts(self) -> int:
        return int(self.turbine.starts[self.moves].sum())

    @property
    def changes(self) -> int:
        return int(np.count_nonzero(~self.turbine.holds[self.moves]))

    @property
    def running_hours(self) -> float:
        return int(self.turbine.running[self.move_of_step].sum()) * self.grid.step_hours

    def until(self, steps: int) -> Schedule:
        """The first steps, with the whole of a move that is under way at their end."""
        if steps == self.grid.steps:
            return self
        begun = int(np.searchsorted(self.bounds, steps))
        return replace(self, grid=replace(self.grid, steps=steps), moves=self.moves[:begun])

    def rows(self) -> tuple[Ints, Ints, Ints]:
        """The moves with a holding move's repeats merged, their repeats, and their edges."""
        fresh = (np.diff(self.moves, prepend=-1) != 0) | ~self.turbine.holds[self.moves]
        steps = np.append(self.bounds[:-1][fresh], self.grid.steps)
        repeats = np.diff(np.flatnonzero(fresh), append=len(fresh))
        return self.moves[fresh], repeats, self.grid.start + steps * self.grid.step_seconds

    def operation(self) -> Operation:
        moves, repeats, edges = self.rows()
        return Operation(
            edges, turbine_output(self.turbine, moves), self.turbine.cost[moves] * repeats
        )

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        moves, repeats, instants = self.rows()
        times = pd.to_datetime(instants, unit="s", utc=True).tz_convert(self.zone)
        return pd.DataFrame(
            {"start": times[:-1], "end": times[1:], **self.turbine.columns(moves, repeats)}
        )

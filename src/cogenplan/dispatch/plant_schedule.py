"""The schedules of a plant's units and store, which together pass for one turbine's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.schedule import Schedule
from cogenplan.plant.plant import HeatStore
from cogenplan.plant.turbine import OFF, REST, Turbine

if TYPE_CHECKING:
    import pandas as pd

STORE_COLUMNS = ("charge_kw", "discharge_kw", "level_kwh")


@dataclass(frozen=True, eq=False)
class PlantSchedule(Schedule):
    """Its `turbine` has a one-step move for each total output. Heat includes the store's flow."""

    units: dict[str, Schedule]
    store: HeatStore | None
    store_kw: Floats
    level_kwh: Floats  # at every step's edge

    @classmethod
    def of(
        cls, units: dict[str, Schedule], store: HeatStore | None, wanted_kw: Floats, heat_kw: Floats
    ) -> PlantSchedule:
        """The store takes all heat beyond the demand `heat_kw`, and never gives any beyond it."""
        grid = next(iter(units.values())).grid
        flows, levels = np.zeros(grid.steps), np.zeros(grid.steps + 1)
        if store is not None:
            lacking_kw = heat_kw - sum(path.output.heat_kw for path in units.values())
            flows, levels = store.follow(np.minimum(wanted_kw, lacking_kw), grid.step_hours)
        return cls.joined(units, store, flows, levels)

    @classmethod
    def joined(
        cls, units: dict[str, Schedule], store: HeatStore | None, flows: Floats, levels: Floats
    ) -> PlantSchedule:
        total = _total([*units.values()], flows)
        return cls(total.turbine, total.grid, total.zone, total.moves, units, store, flows, levels)

    @cached_property
    def machines(self) -> Schedule:
        """Without the store."""
        first, *others = paths = [*self.units.values()]
        return _total(paths, 0 * self.store_kw) if others else first

    @property
    def starts(self) -> int:
        return sum(path.starts for path in self.units.values())

    @property
    def changes(self) -> int:
        return sum(path.changes for path in self.units.values())

    @property
    def running_hours(self) -> float:
        return sum(path.running_hours for path in self.units.values())

    @property
    def units_running(self) -> Ints:
        running = [path.turbine.running[path.move_of_step] for path in self.units.values()]
        return np.asarray(np.sum(running, axis=0))

    def until(self, steps: int) -> PlantSchedule:
        units = {name: path.until(steps) for name, path in self.units.items()}
        return self.joined(units, self.store, self.store_kw[:steps], self.level_kwh[: steps + 1])

    def to_frame(self) -> pd.DataFrame:
        """The units' moves, one unit after the other."""
        import pandas as pd

        frames = {name: replace(path).to_frame() for name, path in self.units.items()}
        if len(frames) == 1:
            return frames.popitem()[1]
        return pd.concat([one.assign(unit=name) for name, one in frames.items()], ignore_index=True)

    def store_rows(self) -> tuple[Ints, dict[str, Floats]]:
        """The edges of spans of one flow, and their columns. The level is that at a span's end."""
        firsts = np.flatnonzero(np.diff(self.store_kw.round(10), prepend=np.inf))
        steps, flows = np.append(firsts, self.grid.steps), self.store_kw[firsts]
        columns = (np.maximum(-flows, 0) + 0, np.maximum(flows, 0) + 0, self.level_kwh[steps[1:]])
        instants = self.grid.start + steps * self.grid.step_seconds
        return instants, dict(zip(STORE_COLUMNS, columns, strict=True))

    def store_frame(self) -> pd.DataFrame:
        import pandas as pd

        instants, columns = self.store_rows()
        times = pd.to_datetime(instants, unit="s", utc=True).tz_convert(self.zone)
        return pd.DataFrame({"start": times[:-1], "end": times[1:], **columns})


def eager_flows(problem: Problem, planned_kw: Floats) -> Floats:
    """Stored heat is best used at once, in place of the boiler, unless dearer gas lies ahead."""
    price = problem.prices.heat
    is_dearest = price >= np.maximum.accumulate(np.maximum(price, 0)[::-1])[::-1]
    return np.where(is_dearest[problem.run_of_step], np.inf, planned_kw)


def _total(paths: list[Schedule], store_kw: Floats) -> Schedule:
    grid, totals = paths[0].grid, np.zeros((6, len(store_kw)))
    totals[1] = store_kw
    for path in map(replace, paths):  # copies, which take their cached arrays with them
        output, turbine = path.output, path.turbine
        totals[:4] += (output.power_kw, output.heat_kw, output.fuel_kw, output.maintenance_per_hour)
        totals[4, path.bounds[:-1]] += turbine.cost[path.moves]
        totals[5] += turbine.kinds[path.move_of_step] != REST
    fresh = np.append(True, np.diff(totals).any(axis=0))
    power, heat, fuel, upkeep, cost, busy = totals[:, fresh]
    state, seconds = (busy > 0).astype(np.int64), np.full(len(cost), grid.step_seconds)
    turbine = Turbine(
        (OFF, "on"), state, state, seconds, power, heat, fuel, cost, maintenance_per_hour=upkeep
    )
    return Schedule(turbine, grid, paths[0].zone, np.cumsum(fresh) - 1)

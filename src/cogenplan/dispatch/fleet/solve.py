"""Solve a plant: sketch it, let each unit answer the others, and bound what is left to gain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.clock import time_text
from cogenplan.core.errors import Infeasible, InputError
from cogenplan.dispatch.fleet.answer import answer
from cogenplan.dispatch.fleet.bound import Shadow, lower_bound
from cogenplan.dispatch.fleet.duty import Condition, Duty
from cogenplan.dispatch.fleet.job import HEAT, Job, PlantMethod
from cogenplan.dispatch.fleet.product import product_sketch
from cogenplan.dispatch.fleet.sketch import Sketch, coarse_sketch, exact_sketch
from cogenplan.dispatch.methods import Box, Method
from cogenplan.dispatch.plant_schedule import PlantSchedule
from cogenplan.dispatch.problem import Problem, always_feasible
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.worth import Worth
from cogenplan.plant.plant import HeatStore, Plant
from cogenplan.plant.turbine import REST
from cogenplan.tariff.tariff import Tariff

_ROUNDS, _LEAST_GAIN = 4, 2e-4
_SWEEPS_ALONE, _QUICK_SWEEPS_ALONE, _SWEEPS_AMONG_OTHERS = 200, 20, 12
_MOST_PARTS, _MOST_PRICED_PARTS = 8, 16  # prices can rule a part out unsolved
_ROUNDING_KW = 1e-6


@dataclass(frozen=True, eq=False)
class PlantSolution:
    schedule: PlantSchedule
    objective: float
    lower_bound: float
    sweeps: int
    shadow: Shadow | None


def refuse_unsupported(plant: Plant, tariff: Tariff, method: Method) -> PlantMethod:
    with_what = f"with {plant.features_text}"
    if tariff.demand_charges:
        raise InputError(
            f"Demand charges cannot be planned for {with_what}. Plan without them, and price the "
            "schedule with them by `cogenplan bill`."
        )
    if not isinstance(method, PlantMethod):
        raise InputError(
            f"The method {method.name} is not supported {with_what}. Use nominal, box or expected."
        )
    return method


def job_for(
    plant: Plant, problem: Problem, method: PlantMethod, conditions: Sequence[Condition]
) -> Job:
    prices = problem.prices.without_limits()
    lowest = [prices.buy.min(), prices.sell.min(), *(add for _, add in prices.connection.blocks)]
    if isinstance(method, Box) and prices.connection.blocks and min(lowest) < 0:
        raise InputError(
            f"The method box is not supported with {plant.features_text} where import "
            "has blocks and a price is negative. Use nominal or expected."
        )
    pairs = zip(plant.units, conditions, strict=True)
    duties = tuple(Duty.of(unit, condition, problem) for unit, condition in pairs)
    return Job(problem, method, duties, plant.store)


def solve_plant(plant: Plant, job: Job, *, quick: bool = False) -> PlantSolution:
    """`quick` settles for less, as a backtest of many days must."""
    names = [unit.name for unit in plant.units]
    search = _Search(names, job, quick)
    solution = search.best(tuple(range(len(job.duties))), job.store)
    found = solution.schedule
    shared = dict(zip(names, _sharing_hours(job, [*found.units.values()]), strict=True))
    return replace(solution, schedule=replace(found, units=shared), sweeps=search.sweeps)


class _Search:
    def __init__(self, names: list[str], job: Job, quick: bool) -> None:
        self._names, self._job, self._quick, self.sweeps = names, job, quick, 0
        self._solved: dict[object, PlantSolution] = {}

    def best(self, units: tuple[int, ...], store: HeatStore | None) -> PlantSolution:
        """Of a part of the plant, and never worse than that of the smaller parts it tries."""
        if (units, store) in self._solved:
            return self._solved[units, store]
        job = replace(self._job, duties=tuple(self._job.duties[n] for n in units), store=store)
        found = self._alone(job, units)
        if found.objective > found.lower_bound and not self._quick:
            for sketch in self._sketches_of_parts(job, units, found):
                if _objective(job, self._schedule(job, units, sketch)) < found.objective:
                    better = self._polished(job, units, sketch)
                    found = replace(found, schedule=better, objective=_objective(job, better))
        self._solved[units, store] = found = replace(
            found, lower_bound=min(found.lower_bound, found.objective)
        )
        return found

    def _alone(self, job: Job, units: tuple[int, ...]) -> PlantSolution:
        sketch, bound, shadow = Sketch.blank(job), -math.inf, None
        is_lone, schedule = len(units) == 1 and job.store is None, None
        if is_lone:
            own = job.left_for(job.duties[0], sketch.outputs[0])
            most_sweeps = _QUICK_SWEEPS_ALONE if self._quick else _SWEEPS_ALONE
            found = answer(own, job.method, job.duties[0], most_sweeps)
            self.sweeps, bound = self.sweeps + found.sweeps, found.lower_bound
            if found.path is not None:
                schedule = self._schedule(job, units, replace(sketch, paths=[found.path]))
        if schedule is None or not _is_close(_objective(job, schedule), bound):
            exact = product_sketch(job) or (None if self._quick else exact_sketch(job))
            if exact is not None:
                sketch, bound = exact, max(bound, exact.lower_bound)
            elif not is_lone:
                sketch = coarse_sketch(job, quick=self._quick)
                shadow = sketch.shadow or Shadow.at_tariff(job)
                bound, sweeps = (bound, 0) if self._quick else lower_bound(job, shadow)
                self.sweeps += sweeps
            if schedule is None or exact is not None:
                rivals = filter(None, (schedule, self._polished(job, units, sketch)))
                schedule = min(rivals, key=lambda one: _objective(job, one))
        objective = _objective(job, schedule)
        if math.isinf(objective):
            raise _past_the_connection(job, schedule)
        bound = objective if _is_close(objective, bound) else bound
        return PlantSolution(schedule, objective, bound, 0, shadow)

    def _sketches_of_parts(
        self, job: Job, units: tuple[int, ...], whole: PlantSolution
    ) -> list[Sketch]:
        """The plans without the store, and of a small plant without each unit that may rest."""
        groups, blank, found = job.groups(), Sketch.blank(job), []
        parts: list[tuple[int | None, HeatStore | None]] = [(None, None)] * (job.store is not None)
        most = _MOST_PARTS if whole.shadow is None else _MOST_PRICED_PARTS
        if len(units) > 1 and math.prod(len(group) + 1 for group in groups) <= most:
            parts += [(g[-1], job.store) for g in groups if self._may_do_without(job, g[-1], whole)]
        for resting, store in parts:
            rest = None if resting is None else resting_path(job, job.duties[resting])
            if resting is not None and rest is None:
                continue
            try:
                part = self.best(tuple(n for i, n in enumerate(units) if i != resting), store)
            except Infeasible:
                continue
            paths: list[Schedule | None] = [*part.schedule.units.values()]
            if resting is not None:
                paths.insert(resting, rest)
            found.append(replace(blank, paths=paths, store_kw=part.schedule.store_kw))
        return found

    def _may_do_without(self, job: Job, unit: int, whole: PlantSolution) -> bool:
        if whole.shadow is None:
            return True
        others = job.duties[:unit] + job.duties[unit + 1 :]
        bound, sweeps = lower_bound(replace(job, duties=others), whole.shadow)
        self.sweeps += sweeps
        return bound < whole.objective

    def _polished(self, job: Job, units: tuple[int, ...], sketch: Sketch) -> PlantSchedule:
        """Each unit in turn takes its best answer to the others, until that gains little."""
        paths, outputs, best, least = [*sketch.paths], sketch.outputs.copy(), None, math.inf
        if all(paths):
            best = self._schedule(job, units, sketch)
            least = _objective(job, best)
            outputs[:] = [[p.output.power_kw, p.output.heat_kw] for p in best.units.values()]
        for _ in range(_ROUNDS if len(units) > 1 else 1):
            for number, duty in enumerate(job.duties):
                others = np.delete(outputs, number, axis=0).sum(axis=0)
                others[HEAT] += sketch.store_kw
                path = self._answer(job, job.left_for(duty, others), duty, units[number])
                paths[number], outputs[number] = path, (path.output.power_kw, path.output.heat_kw)
            schedule = self._schedule(job, units, replace(sketch, paths=paths))
            before, objective = least, _objective(job, schedule)
            if best is None or objective < least:
                best, least = schedule, objective
            if least < math.inf and before - objective <= _LEAST_GAIN * abs(least):
                break
        assert best is not None
        return best

    def _answer(self, job: Job, problem: Problem, duty: Duty, unit: int) -> Schedule:
        """Where the others leave it no way within the connection's limits, the least bad one."""
        for own in (problem, replace(always_feasible(problem), cut=False)):
            found = answer(own, job.method, duty, _SWEEPS_AMONG_OTHERS)
            self.sweeps += found.sweeps
            if found.path is not None:
                return found.path
        raise Infeasible(
            f"No schedule of {self._names[unit]} was found that obeys its limits and ends at "
            f"{time_text(problem.grid.end, problem.zone)}. Check that it can be off in time for "
            "each outage, and that its moves add up to the horizon."
        )

    def _schedule(self, job: Job, units: tuple[int, ...], sketch: Sketch) -> PlantSchedule:
        paths = [path for path in sketch.paths if path]
        most_heat_kw = np.nanmax(job.cases[HEAT], axis=1)[job.problem.run_of_step]
        named = {self._names[unit]: path for unit, path in zip(units, paths, strict=True)}
        return PlantSchedule.of(named, job.store, sketch.store_kw, most_heat_kw)


def resting_path(job: Job, duty: Duty) -> Schedule | None:
    """Off throughout, if the unit can be."""
    turbine, grid = duty.turbine, job.problem.grid
    holds = np.flatnonzero((turbine.kinds == REST) & (grid.steps % turbine.steps == 0))
    if not len(holds) or duty.state not in (None, turbine.off):
        return None
    moves = np.full(grid.steps // turbine.steps[holds[0]], holds[0])
    return Schedule(turbine, grid, job.problem.zone, moves)


def _sharing_hours(job: Job, paths: list[Schedule]) -> list[Schedule]:
    """Of like units in one state, the one with the fewest hours takes the longest schedule."""
    shared, duties = [*paths], job.duties
    for group in job.groups():
        for state in {duties[n].state for n in group}:
            alike = [n for n in group if duties[n].state == state]
            longest = sorted((paths[n] for n in alike), key=lambda path: -path.running_hours)
            for n, path in zip(sorted(alike, key=lambda n: duties[n].hours), longest, strict=True):
                shared[n] = path
    return shared


def _beyond_limits(job: Job, schedule: Schedule) -> np.ndarray:
    low, high = (kw[job.problem.run_of_step] for kw in job.allowed_kw)
    power_kw = schedule.output.power_kw
    return np.flatnonzero((power_kw < low - _ROUNDING_KW) | (power_kw > high + _ROUNDING_KW))


def _objective(job: Job, schedule: Schedule) -> float:
    if len(_beyond_limits(job, schedule)):
        return math.inf
    unlimited = replace(job.problem, prices=job.problem.prices.without_limits())
    return Worth(unlimited, schedule).by(job.method)


def _is_close(objective: float, bound: float) -> bool:
    return objective < math.inf and objective - bound <= 1e-9 * max(abs(objective), 1)


def _past_the_connection(job: Job, schedule: Schedule) -> Infeasible:
    when = time_text(schedule.grid.instant(_beyond_limits(job, schedule)[0]), schedule.zone)
    return Infeasible(
        f"No schedule was found that keeps import and export within their limits at {when}. Ease "
        "those in [electricity] or the units' outages and limits, or begin in another state."
    )

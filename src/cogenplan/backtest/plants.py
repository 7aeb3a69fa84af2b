"""The strategies of a plant that is more than one plain turbine."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cogenplan.backtest.period import Actuals
from cogenplan.control.controller import Situation
from cogenplan.control.outlook import LEAST_LOOK_AHEAD, next_hour
from cogenplan.control.planner import Planner
from cogenplan.core.arrays import Floats
from cogenplan.core.clock import day_end, local
from cogenplan.core.errors import Infeasible, InputError
from cogenplan.core.timegrid import TimeGrid
from cogenplan.dispatch.fleet.bound import Shadow, lower_bound
from cogenplan.dispatch.fleet.duty import Condition
from cogenplan.dispatch.fleet.job import Job, PlantMethod
from cogenplan.dispatch.fleet.sketch import coarse_sketch
from cogenplan.dispatch.fleet.solve import job_for, resting_path, solve_plant
from cogenplan.dispatch.methods import Nominal
from cogenplan.dispatch.plant_schedule import PlantSchedule
from cogenplan.dispatch.problem import Problem, always_feasible
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.solver import Solution
from cogenplan.dispatch.worth import Worth
from cogenplan.tariff.tariff import Tariff


def planned(
    actuals: Actuals,
    planner: Planner,
    method: PlantMethod,
    reached: Callable[[int], None],
    *,
    hourly: bool,
) -> PlantSchedule:
    site, ledger = actuals.site, actuals.opening_ledger()
    ahead = max(planner.look_ahead_seconds, hourly * LEAST_LOOK_AHEAD)

    def problem_at(now: int, end: int) -> Problem:
        return planner.problem(Situation(now, None, site.history, ledger, None), end, ahead)

    return _replay(actuals, problem_at, method, reached, hourly=hourly)[0]


def foreseen(actuals: Actuals, tariff: Tariff) -> Solution:
    """Day by day with the true demand, and a bound over the whole period."""
    whole, plant = actuals.problem, actuals.site.plant

    def problem_at(now: int, end: int) -> Problem:
        first, last = map(whole.grid.steps_until, (now, end + LEAST_LOOK_AHEAD))
        grid = TimeGrid(now, whole.grid.step_seconds, last - first)
        problem = Problem.of(plant.lead, tariff, whole.forecast, grid, None)
        return replace(problem, prices=problem.prices.without_limits())

    schedule, shadow = _replay(actuals, problem_at, Nominal(), lambda _: None, with_prices=True)
    problem = replace(whole, prices=tariff.prices(whole.forecast.edges).without_limits())
    job = job_for(plant, problem, Nominal(), _first_conditions(actuals))
    # One sweep of the whole period for each kind of unit; a search would take too long.
    job = replace(
        job, duties=tuple(replace(d, on_steps=0, off_steps=0, days=()) for d in job.duties)
    )
    return Solution(schedule, Worth(problem, schedule).nominal(), lower_bound(job, shadow)[0])


def idle(actuals: Actuals) -> PlantSchedule:
    plant = actuals.site.plant
    job = job_for(plant, actuals.problem, Nominal(), _first_conditions(actuals))
    paths = {}
    for unit, duty in zip(plant.units, job.duties, strict=True):
        if (path := resting_path(job, duty)) is None:
            raise InputError(f"grid-only needs {unit.name} to be off throughout. Leave it out.")
        paths[unit.name] = path
    none = np.zeros(actuals.grid.steps)
    return PlantSchedule.of(paths, plant.store, none, none)


def _first_conditions(actuals: Actuals) -> list[Condition]:
    return [Condition(state) for state in actuals.first_states]


def _replay(
    actuals: Actuals,
    problem_at: Callable[[int, int], Problem],
    method: PlantMethod,
    reached: Callable[[int], None],
    *,
    hourly: bool = False,
    with_prices: bool = False,
) -> tuple[PlantSchedule, Shadow]:
    """The store follows its planned flow as far as the real demand for heat lets it."""
    plant, grid, zone = actuals.site.plant, actuals.grid, actuals.site.zone
    heat_kw = actuals.problem.forecast.heat.mean[actuals.problem.run_of_step]
    conditions, step, prices = _first_conditions(actuals), 0, np.zeros((3, grid.steps))
    parts: list[PlantSchedule] = []
    while step < grid.steps:
        now = grid.instant(step)
        end = next_hour(now, zone) if hourly else day_end(local(now, zone).date(), zone)
        job = job_for(plant, problem_at(now, end), method, conditions)
        try:
            solution = solve_plant(plant, job, quick=True)
        except Infeasible:
            eased = replace(always_feasible(job.problem), cut=False)
            solution = solve_plant(plant, replace(job, problem=eased), quick=True)
        steps = min(_handover(solution.schedule, end), grid.steps - step)
        kept, span = solution.schedule.until(steps), slice(step, step + steps)
        parts.append(
            part := PlantSchedule.of(kept.units, plant.store, kept.store_kw, heat_kw[span])
        )
        if with_prices:
            prices[:, span] = _prices(job, solution.shadow)[:, :steps]
        conditions = [c.after(p) for c, p in zip(conditions, part.units.values(), strict=True)]
        if plant.store is not None:
            plant = replace(plant, store=replace(plant.store, initial_kwh=part.level_kwh[-1]))
        reached(step := step + steps)
    units = {
        name: Schedule(
            path.turbine, grid, zone, np.concatenate([p.units[name].moves for p in parts])
        )
        for name, path in parts[0].units.items()
    }
    flows = np.concatenate([part.store_kw for part in parts])
    levels = np.concatenate([parts[0].level_kwh[:1], *(part.level_kwh[1:] for part in parts)])
    return PlantSchedule.joined(units, parts[0].store, flows, levels), Shadow(*prices)


def _handover(schedule: PlantSchedule, end: int) -> int:
    """The first step from `end` on at which no unit is in the middle of a move."""
    free = np.arange(schedule.grid.steps_until(end), schedule.grid.steps + 1)
    for path in schedule.units.values():
        free = np.intersect1d(free, path.bounds)
    return int(free[0])


def _prices(job: Job, known: Shadow | None) -> Floats:
    shadow = known or coarse_sketch(job).shadow or Shadow.at_tariff(job)
    return np.array([shadow.power, shadow.heat, shadow.stored])

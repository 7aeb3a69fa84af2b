"""Plan once a day, and keep to the plan."""

from dataclasses import replace

import numpy as np

from cogenplan.control.controller import Orders, Situation
from cogenplan.control.planner import Planner
from cogenplan.core.clock import day_end, local
from cogenplan.core.errors import Infeasible
from cogenplan.dispatch.fleet.job import Job
from cogenplan.dispatch.fleet.solve import solve_plant
from cogenplan.dispatch.methods import Method
from cogenplan.dispatch.plant_schedule import PlantSchedule, eager_flows
from cogenplan.dispatch.problem import Problem, always_feasible
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.solve import QUICK_ROUNDS, solve


class DayAhead:
    uses_readings = False

    def __init__(self, planner: Planner, method: Method) -> None:
        self._planner, self._method = planner, method
        self.warnings = planner.warnings

    def next_orders(self, situation: Situation) -> Orders:
        planner, zone = self._planner, self._planner.site.zone
        end = day_end(local(situation.now, zone).date(), zone)
        problem = planner.problem(situation, end, planner.look_ahead_seconds)
        try:
            schedule = self._solved(problem, situation)
        except Infeasible:
            schedule = self._solved(always_feasible(problem), situation)
        grid = problem.grid
        if not isinstance(schedule, PlantSchedule):
            steps = grid.steps_until(end)
            return Orders([schedule.until(steps).moves], grid.instant(steps))
        steps = _handover(schedule, end)
        moves = [path.until(steps).moves for path in schedule.units.values()]
        return Orders(
            moves, grid.instant(steps), grid.series(eager_flows(problem, schedule.store_kw))
        )

    def _solved(self, problem: Problem, situation: Situation) -> Schedule:
        plant = self._planner.site.plant
        if not plant.features:
            return solve(problem, self._method, QUICK_ROUNDS)[0].schedule
        plant, problem = plant.at_level(situation.level_kwh), replace(problem, cut=False)
        job = Job.of(plant, problem, self._method, situation.units)
        return solve_plant(job, quick=True)[0].schedule


def _handover(schedule: PlantSchedule, end: int) -> int:
    """The first step from `end` on at which no unit is in the middle of a move."""
    free = np.arange(schedule.grid.steps_until(end), schedule.grid.steps + 1)
    for path in schedule.units.values():
        free = np.intersect1d(free, path.bounds)
    return int(free[0])

"""Plan once a day, and keep to the plan."""

from cogenplan.control.controller import Situation
from cogenplan.control.planner import Planner
from cogenplan.core.arrays import Ints
from cogenplan.core.clock import day_end, local
from cogenplan.core.errors import Infeasible
from cogenplan.dispatch.methods import Method
from cogenplan.dispatch.problem import always_feasible
from cogenplan.dispatch.solve import QUICK_ROUNDS, solve


class DayAhead:
    uses_readings = False

    def __init__(self, planner: Planner, method: Method) -> None:
        self._planner, self._method = planner, method
        self.warnings = planner.warnings

    def next_moves(self, situation: Situation) -> Ints:
        planner, now = self._planner, situation.now
        end = day_end(local(now, planner.site.zone).date(), planner.site.zone)
        ahead = planner.look_ahead_seconds
        problem = planner.problem(situation, end, ahead)
        try:
            solution, _ = solve(problem, self._method, QUICK_ROUNDS)
        except Infeasible:
            solution, _ = solve(always_feasible(problem), self._method, QUICK_ROUNDS)
        return solution.schedule.until(problem.grid.steps_until(end)).moves

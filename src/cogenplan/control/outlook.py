"""The cost-to-go of every state a little way ahead, which is what reacting controllers steer by."""

from __future__ import annotations

from dataclasses import dataclass

from cogenplan.control.controller import Situation
from cogenplan.control.defence import defence, window_ends
from cogenplan.control.planner import Planner, always_feasible
from cogenplan.core.arrays import Ints
from cogenplan.core.clock import utc_offset
from cogenplan.core.durations import HOUR
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.records import Frontier
from cogenplan.dispatch.solver import Solver
from cogenplan.dispatch.sweep import copy_of
from cogenplan.forecast.forecast import Forecast

# From any evening, the next day's peak must be in sight to tell whether a stop pays.
LEAST_LOOK_AHEAD = 20 * HOUR
_NEAR_PAST_THE_HOUR = HOUR // 2


@dataclass(frozen=True, eq=False)
class Outlook:
    """Made once an hour, which is slow. Steering by it is quick, and changes nothing in it."""

    problem: Problem
    renew_at: int
    frontier: Frontier
    frontier_step: int

    @classmethod
    def make(cls, planner: Planner, situation: Situation) -> Outlook:
        now = situation.now
        renew_at = now + HOUR - (now + utc_offset(now, planner.site.zone)) % HOUR
        ahead = max(planner.look_ahead_seconds, LEAST_LOOK_AHEAD)
        problem = always_feasible(planner.problem(situation, renew_at, ahead))
        solver, step = Solver(problem), problem.grid.steps_until(renew_at + _NEAR_PAST_THE_HOUR)
        fill = solver.pressed(
            solver.expected_rows(), defence(problem, situation, this_window=False)
        )
        frontier = solver.sweep.frontier_at(step, fill, cut=True)
        return cls(problem, min(renew_at, problem.grid.end), frontier, step)

    def steer(
        self,
        situation: Situation,
        until: int,
        forecast: Forecast | None = None,
        least_gain: float = 0.0,
    ) -> Ints:
        """The best moves that begin before `until`, with `forecast` for the near future.

        A change of state must save `least_gain`.
        """
        problem = self.problem
        if forecast is not None:
            problem = problem.with_forecast(forecast, *window_ends(problem, situation.now))
        solver, grid = Solver(problem), problem.grid
        solver.sweep.nudge += least_gain
        pressure = defence(problem, situation, this_window=forecast is not None)
        first = grid.steps_until(situation.now)
        path = solver.sweep.steer(
            copy_of(self.frontier),
            solver.pressed(solver.expected_rows(), pressure),
            situation.state,
            first,
            self.frontier_step,
        )
        assert path is not None  # every state has a move, and none is ruled out
        return problem.schedule(path.moves).until(grid.steps_until(until) - first).moves

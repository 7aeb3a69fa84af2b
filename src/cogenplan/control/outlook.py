"""The cost-to-go of every state a little way ahead, which is what reacting controllers steer by."""

from __future__ import annotations

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from cogenplan.control.commitment import Commitment
from cogenplan.control.controller import Situation
from cogenplan.control.defence import defence, window_ends
from cogenplan.control.planner import Planner
from cogenplan.core.arrays import Ints
from cogenplan.core.clock import utc_offset
from cogenplan.core.durations import HOUR
from cogenplan.dispatch.fleet.answer import cut_for, with_bars
from cogenplan.dispatch.problem import Problem, always_feasible
from cogenplan.dispatch.records import Frontier
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.solver import Solver
from cogenplan.dispatch.sweep import FillRows, copy_of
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
    commitment: Commitment | None

    @classmethod
    def make(cls, planner: Planner, situation: Situation) -> Outlook:
        ahead = max(planner.look_ahead_seconds, LEAST_LOOK_AHEAD)
        end = next_hour(situation.now, planner.site.zone)
        problem, unit = planner.problem(situation, end, ahead), planner.site.plant.units[0]
        commitment = Commitment.of(unit, problem, situation) if unit.limits.given else None
        return cls.of(problem, situation, commitment)

    @classmethod
    def of(cls, problem: Problem, situation: Situation, commitment: Commitment | None) -> Outlook:
        """For the hour of `situation`, which may be any within the problem's horizon."""
        renew_at = next_hour(situation.now, problem.zone)
        step = problem.grid.steps_until(renew_at + _NEAR_PAST_THE_HOUR)
        solver, fill = _solver(problem, situation, commitment, this_window=False)
        frontier = solver.sweep.frontier_at(step, fill, cut=True)
        return cls(problem, min(renew_at, problem.grid.end), frontier, step, commitment)

    @property
    def valid_until(self) -> int:
        return self.problem.grid.instant(self.frontier_step)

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
        problem, grid = self.problem, self.problem.grid
        if forecast is not None:
            problem = problem.with_forecast(forecast, *window_ends(problem, situation.now))
        solver, fill = _solver(
            problem, situation, self.commitment, this_window=forecast is not None
        )
        solver.sweep.nudge += least_gain
        first, frontier = grid.steps_until(situation.now), copy_of(self.frontier)
        path = solver.sweep.steer(frontier, fill, situation.state, first, self.frontier_step)
        assert path is not None  # every state has a move, and none is ruled out
        return problem.schedule(path.moves).until(max(grid.steps_until(until) - first, 1)).moves

    def whole_path(self, situation: Situation) -> Schedule:
        """What would be done over the whole horizon if nothing new were learnt."""
        solver, fill = _solver(self.problem, situation, self.commitment, this_window=False)
        path = solver.sweep.cheapest(fill, situation.state, cut=True)
        assert path is not None
        return self.problem.schedule(path.moves)


def _solver(
    problem: Problem, situation: Situation, commitment: Commitment | None, *, this_window: bool
) -> tuple[Solver, FillRows]:
    barred = None if commitment is None else commitment.barred(problem, situation)
    problem = problem if barred is None else cut_for(problem, barred)
    solver = Solver(always_feasible(problem))
    pressure = defence(problem, situation, this_window=this_window)
    fill = solver.pressed(solver.expected_rows(), pressure)
    # A bar outweighs any saving, but leaves a way out for a unit that is caught by one.
    return solver, fill if barred is None else with_bars(solver, fill, barred, problem.cost_bound)


def next_hour(now: int, zone: ZoneInfo) -> int:
    return now + HOUR - (now + utc_offset(now, zone)) % HOUR

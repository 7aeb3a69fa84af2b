"""One unit's best schedule within its limits, by sweeps that bar more and more."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cogenplan.core.arrays import Bools, Floats
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.methods import Method
from cogenplan.dispatch.pressure import Pressure
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.solve import plain_rows
from cogenplan.dispatch.solver import Solver
from cogenplan.dispatch.sweep import FillRows
from cogenplan.plant.turbine import START

_MOST_SWEEPS_FOR_A_FIRST = 400

PressureOn = Callable[[Problem], Pressure]  # made afresh, since bars cut the runs


@dataclass(frozen=True, eq=False)
class Answer:
    path: Schedule | None
    lower_bound: float
    sweeps: int


@dataclass(frozen=True, eq=False)
class _Branch:
    cost: float
    path: Schedule
    barred: Bools


def answer(
    problem: Problem,
    method: Method,
    duty: Duty,
    most_sweeps: int,
    *,
    only_bound: bool = False,
    pressure: PressureOn | None = None,
) -> Answer:
    """Branch and bound: depth first until a legal schedule is known, then cheapest first."""
    sweeps, best = 0, None
    waiting: list[_Branch] = []

    def explore(*ways: Bools) -> None:
        nonlocal sweeps, best
        sweeps += len(ways)
        found = filter(None, (_cheapest(problem, method, barred, pressure) for barred in ways))
        for branch in sorted(found, key=lambda branch: -branch.cost):
            if duty.ways_out(branch.path):
                waiting.append(branch)
            elif best is None or branch.cost < best.cost:
                best = branch

    def lowest() -> float:
        return min((one.cost for one in (*waiting, best) if one), default=math.inf)

    explore(duty.barred)
    free_cost = lowest()
    while waiting and (best is None or lowest() < best.cost):
        diving = best is None and not only_bound
        if sweeps >= most_sweeps + diving * _MOST_SWEEPS_FOR_A_FIRST:
            break
        branch = waiting[-1] if diving else min(waiting, key=lambda branch: branch.cost)
        waiting.remove(branch)
        bars = duty.ways_out(branch.path)
        ways = [branch.barred.copy() for _ in bars]
        for barred, (kind, first, last) in zip(ways, bars, strict=True):
            barred[kind, first:last] = True
        explore(*ways)
    if waiting and best is None and not only_bound:
        never_starting = duty.barred.copy()
        never_starting[START] = True
        explore(never_starting)
    return Answer(
        best.path if best else None, lowest() if duty.branches_exactly else free_cost, sweeps
    )


def cut_for(problem: Problem, barred: Bools) -> Problem:
    return problem.cut_at(np.flatnonzero(np.diff(barred).any(axis=0)) + 1)


def with_bars(solver: Solver, fill: FillRows, barred: Bools, cost: float) -> FillRows:
    """Each barred step costs that much more. The solver's problem must be `cut_for` the bars."""
    by_run = barred[:, solver.problem.run_bounds[:-1]]
    slots = {
        kind: np.flatnonzero(solver.layout.kinds == kind)
        for kind in np.flatnonzero(by_run.any(axis=1))
    }

    def fill_allowed(run: int, out: Floats) -> None:
        fill(run, out)
        for kind, own in slots.items():
            out[np.ix_(np.flatnonzero(by_run[kind, run : run + len(out)]), own)] += cost

    return fill_allowed


def _cheapest(
    problem: Problem, method: Method, barred: Bools, pressure: PressureOn | None
) -> _Branch | None:
    solver = Solver(cut_for(problem, barred))
    fill = plain_rows(solver, method)
    if pressure is not None:
        fill = solver.pressed(fill, pressure(solver.problem))
    found = solver.cheapest(with_bars(solver, fill, barred, np.inf))
    return found and _Branch(found[1], found[0], barred)

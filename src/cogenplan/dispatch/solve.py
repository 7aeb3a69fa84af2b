"""Solve a problem by any method."""

import math

from cogenplan.dispatch.budget import solve_budget
from cogenplan.dispatch.infeasible import why_infeasible
from cogenplan.dispatch.methods import Box, Budget, Expected, Method, Mixed, Nominal
from cogenplan.dispatch.mixed import solve_mixed
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.solver import Solution, Solver
from cogenplan.dispatch.sweep import FillRows
from cogenplan.dispatch.worth import Worth


def solve(problem: Problem, method: Method) -> tuple[Solution, int]:
    """The best schedule, and the number of sweeps that it took."""
    solver = Solver(problem)
    if isinstance(method, Mixed):
        solution = solve_mixed(solver, method)
    elif isinstance(method, Budget):
        solution = solve_budget(solver, method)
    else:
        solution = _in_one_sweep(solver, method)
    if solution is None:
        raise why_infeasible(solver, method, _plain_rows(solver, method))
    return solution, solver.sweep.count


def _in_one_sweep(solver: Solver, method: Nominal | Box | Expected) -> Solution | None:
    found = solver.cheapest(_plain_rows(solver, method))
    if found is None:
        return None
    worth = Worth(solver.problem, found[0])
    if isinstance(method, Box):
        objective = worth.box(method.width)
    else:
        objective = worth.nominal() if isinstance(method, Nominal) else worth.expected()
    return Solution(found[0], objective, objective)


def _plain_rows(solver: Solver, method: Method) -> FillRows:
    """The rows of a one-sweep method. A search allows the same moves as the box of its width."""
    if isinstance(method, Nominal):
        return solver.nominal_rows()
    if isinstance(method, Expected):
        return solver.expected_rows()
    return solver.mixed_rows(method.width, 0.0, math.inf)

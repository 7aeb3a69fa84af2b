"""The budget set, by branch and bound over its dual price θ (Bertsimas and Sim, 2003).

With d the extra cost of a deviating (step, channel) pair and Γ the budget, the optimum is the
least Γ·θ + shortest path with the extra costs max(d − θ, 0). Counting d − θ only where d reaches
a fixed pivot gives a lower bound that is concave in θ, so it is least at one end of a range.
"""

import heapq
import math

from cogenplan.core.durations import duration_text, seconds_of
from cogenplan.core.errors import InputError
from cogenplan.dispatch.methods import Budget
from cogenplan.dispatch.solver import Solution, Solver
from cogenplan.dispatch.worth import Worth

EXACT_UP_TO_EDGES = 2_000_000
LARGE_PROBLEM_GAP = 1e-4


def solve_budget(solver: Solver, method: Budget) -> Solution | None:
    problem = solver.problem
    step = problem.grid.step_seconds
    pairs = min(seconds_of(method.budget) // step, 2 * problem.grid.steps)
    if pairs < 1:
        raise InputError(
            f"budget: {method.budget} is shorter than the turbine's step of {duration_text(step)}, "
            "so demand could never deviate. Give at least one step, or use the nominal method."
        )
    found = solver.cheapest(solver.budget_rows(method.width, 0.0, math.inf))
    if found is None:
        return None
    best, nominal = found
    objective = Worth(problem, best).budget(method.width, pairs)

    def relaxed(theta: float, pivot: float) -> float:
        nonlocal best, objective
        found = solver.cheapest(solver.budget_rows(method.width, theta, pivot))
        assert found is not None  # the rows rule out the same moves at every θ
        worth = Worth(problem, found[0]).budget(method.width, pairs)
        if worth < objective - problem.tolerance:
            best, objective = found[0], worth
        return pairs * theta + found[1]

    exact = len(problem.turbine.cost) * problem.grid.steps <= EXACT_UP_TO_EDGES

    def good_enough(bound: float) -> bool:
        gap = 0.0 if exact else LARGE_PROBLEM_GAP * min(abs(objective), abs(bound))
        return objective - bound <= max(gap, 1e4 * problem.tolerance)

    ranges = [(nominal, 0.0, (objective - nominal) / pairs)]
    while not good_enough(ranges[0][0]):
        bound, low, high = heapq.heappop(ranges)
        middle = (low + high) / 2
        for a, z in ((low, middle), (middle, high)):
            own = max(bound, nominal + pairs * a)
            if not good_enough(own):
                own = max(own, min(relaxed(a, (a + z) / 2), relaxed(z, (a + z) / 2)))
            heapq.heappush(ranges, (own, a, z))
    return Solution(best, objective, objective if exact else min(ranges[0][0], objective))

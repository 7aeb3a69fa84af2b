"""Why a problem has no schedule, and from when."""

from bisect import bisect_left

import numpy as np

from cogenplan.core.clock import time_text
from cogenplan.core.errors import Infeasible
from cogenplan.dispatch.methods import Expected, Method, Nominal
from cogenplan.dispatch.solver import Solver
from cogenplan.dispatch.sweep import FillRows, Sweep
from cogenplan.dispatch.worth import scenarios_of


def why_infeasible(solver: Solver, method: Method, fill: FillRows) -> Infeasible:
    problem, grid = solver.problem, solver.problem.grid

    def stuck_within(steps: int) -> bool:
        bounds = np.append(problem.run_bounds[problem.run_bounds < steps], steps)
        sweep = Sweep(solver.layout, bounds, problem.cost_bound)
        return sweep.cheapest(fill, problem.state, cut=True) is None

    step = bisect_left(range(1, grid.steps + 1), True, key=stuck_within)
    when = time_text(grid.instant(step), problem.zone)
    if step == grid.steps:
        return Infeasible(
            f"No schedule ends exactly at {when}: the moves that are allowed do not add up to the "
            "horizon. Give the turbine a holding move of one step, or change the horizon."
        )
    run, power = problem.run_of_step[step], problem.forecast.power
    if isinstance(method, Nominal):
        lowest = power.mean[run]
    elif isinstance(method, Expected):
        lowest = np.nanmin(scenarios_of(power)[run])
    else:
        lowest = power.interval(method.width)[0][run]
    demand = f"{'is' if isinstance(method, Nominal) else 'may fall to'} {lowest:.1f} kW"
    if lowest < 0:
        return Infeasible(
            f"No schedule is possible at {when}: export is forbidden, and demand {demand}, which "
            "is an export even with no turbine. Set electricity.sell = 0, or correct the demand."
        )
    return Infeasible(
        f"No schedule is possible at {when}: export is forbidden, demand {demand}, and the turbine "
        "cannot get its output that low by then. Allow export (electricity.sell), begin in "
        "another state, or give the turbine a way to stop."
    )

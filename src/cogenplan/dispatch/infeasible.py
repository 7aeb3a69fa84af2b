"""Why a problem has no schedule, and from when."""

from bisect import bisect_left

import numpy as np

from cogenplan.core.clock import time_text
from cogenplan.core.errors import Infeasible
from cogenplan.dispatch.methods import Expected, Method, Mixed, Nominal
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
    if isinstance(method, Nominal | Expected):
        cases = power.mean[run] if isinstance(method, Nominal) else scenarios_of(power)[run]
        lowest, highest = np.nanmin(cases), np.nanmax(cases)
    else:
        lowest, highest = (end[run] for end in power.interval(method.width))
        highest += method.spike * power.spike_scale[run] if isinstance(method, Mixed) else 0.0
    imports = problem.prices.connection.import_limit_kw
    exports = problem.prices.export_limits_kw[run]
    reasons = []
    if highest - imports > problem.turbine.power_kw.min():
        demand = f"{'is' if lowest == highest else 'may reach'} {highest:.1f} kW"
        reasons.append(f"import is limited to {imports:g} kW, demand {demand}")
    if lowest + exports < problem.turbine.power_kw.max():
        limit = f"limited to {exports:g} kW" if exports else "forbidden"
        demand = f"{'is' if lowest == highest else 'may fall to'} {lowest:.1f} kW"
        reasons.append(f"export is {limit}, demand {demand}")
    if lowest + exports < 0:
        return Infeasible(
            f"No schedule is possible at {when}: {reasons[-1]}, which is too much export even with "
            "no turbine. Allow it (electricity.sell, export_limit_kw), or correct the demand."
        )
    return Infeasible(
        f"No schedule is possible at {when}: {'; '.join(reasons)}, and the turbine cannot get its "
        "output there by then. Ease that limit in [electricity], or begin in another state."
    )

"""A schedule as stretches of one action and one of the paper's four modes."""

from dataclasses import dataclass

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.clock import wall_times
from cogenplan.core.durations import HOUR
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.schedule import Schedule
from cogenplan.plant.turbine import Turbine
from cogenplan.tariff.prices import NOTHING, step_costs

_ACTIONS = ("start", "stop", "run", "off", "wait")
_SIMILAR = 0.03  # of the turbine's largest output
_FOLLOWING = 0.05
_RAMP_SECONDS = 1200


@dataclass(frozen=True)
class Stretch:
    """Outputs and settings are means. Speed and valve are None without a map or at rest."""

    start: int
    end: int
    action: str
    mode: str  # "electricity", "heat", "maintenance", "profit", or "off" with no output
    power_kw: float
    heat_kw: float
    speed_krpm: float | None
    bypass_pct: float | None


def stretches_of(problem: Problem, schedule: Schedule) -> list[Stretch]:
    """Cut at each start, stop and full hour. Like hours are joined."""
    turbine, grid, move = schedule.turbine, schedule.grid, schedule.move_of_step
    kinds = [turbine.starts, turbine.stops, turbine.running, turbine.source == turbine.off]
    action = np.select(kinds, range(4), 4)[move]
    hour = wall_times(grid.start + np.arange(grid.steps) * grid.step_seconds, schedule.zone) // HOUR
    firsts = np.flatnonzero((np.diff(action, prepend=-1) != 0) | (np.diff(hour, prepend=0) != 0))
    modes = _modes(problem, schedule, firsts)
    # The brief ramp after a start or before a stop serves the hour beside it.
    brief = np.diff(firsts, append=grid.steps) * grid.step_seconds < _RAMP_SECONDS
    for piece in (np.flatnonzero(brief[1:-1]) + 1).tolist():
        beside = [mode for mode in (modes[piece - 1], modes[piece + 1]) if mode != "off"]
        if modes[piece] != "off" and len(beside) == 1:
            modes[piece] = beside[0]
    outputs = np.column_stack((schedule.output.power_kw, schedule.output.heat_kw))
    similar = _SIMILAR * np.array([turbine.power_kw.max(), turbine.heat_kw.max()])

    kept, means = [0], _means(outputs, firsts)
    for piece in range(1, len(firsts)):
        same = action[firsts[piece]] == action[firsts[kept[-1]]] and modes[piece] == modes[kept[-1]]
        if not same or (np.abs(means[piece] - means[kept[-1]]) > similar).any():
            kept.append(piece)

    def stretch(piece: int, last: int) -> Stretch:
        first, speed, valve = int(firsts[piece]), None, None
        name = _ACTIONS[action[first]]
        if turbine.points is not None and name == "run":
            states = turbine.target[move[first:last]]
            speed = float(turbine.points.speed_krpm[states].mean())
            valve = float(turbine.points.bypass_pct[states].mean())
        power, heat = outputs[first:last].mean(axis=0).tolist()
        return Stretch(
            grid.instant(first), grid.instant(last), name, modes[piece], power, heat, speed, valve
        )

    return list(map(stretch, kept, [*firsts[kept[1:]].tolist(), grid.steps]))


def modes_of_rows(stretches: list[Stretch], schedule: Schedule) -> list[str]:
    """A held move that spans several stretches has the mode of its middle."""
    edges = schedule.rows().edges
    which = np.searchsorted(
        [one.start for one in stretches], (edges[:-1] + edges[1:]) // 2, "right"
    )
    return [stretches[index - 1].mode for index in which.tolist()]


def _modes(problem: Problem, schedule: Schedule, firsts: Ints) -> list[str]:
    turbine, output, steps = schedule.turbine, schedule.output, np.arange(schedule.grid.steps)
    run = problem.run_of_step[steps]
    prices = problem.prices[run].without_limits()
    power, heat = problem.forecast.power.mean[run], problem.forecast.heat.mean[run]
    gain = step_costs(prices, NOTHING, power, heat, 1) - step_costs(prices, output, power, heat, 1)
    next_kwh = prices.gas * _fuel_per_added_kw(turbine) + turbine.maintenance_per_kwh
    shaving = power > problem.prices.connection.import_limit_kw
    for peak in problem.peaks:
        shaving |= peak.covers(steps) & (power > peak.paid_kw)
    signs = (
        turbine.running[schedule.move_of_step],
        gain,
        output.power_kw - power,
        prices.sell - next_kwh,
        prices.buy - next_kwh,
        shaving,
        heat,
    )
    running, gain, export, selling_pays, making_pays, shaving, heat = _means(
        np.column_stack(signs), firsts
    ).T
    near = _FOLLOWING * turbine.power_kw.max()
    rules = {
        "off": running == 0,
        "maintenance": (gain < 0) & (shaving == 0),
        "profit": (export > near) & (selling_pays > 0),
        "heat": (heat > 0)
        & ((export > near) | (export < -near) & (making_pays < 0) & (shaving == 0)),
    }
    return [str(mode) for mode in np.select(list(rules.values()), list(rules), "electricity")]


def _fuel_per_added_kw(turbine: Turbine) -> float:
    """Between the lowest and the highest output, each at its most frugal."""
    power, fuel = turbine.power_kw[turbine.steady], turbine.fuel_kw[turbine.steady]
    if power.max(initial=0) <= 0:
        return 0.0
    near = _SIMILAR * power.max()
    if np.ptp(power) <= 2 * near:
        return float(fuel.min() / power.max())
    return float(
        fuel[power >= power.max() - near].min() - fuel[power <= power.min() + near].min()
    ) / float(np.ptp(power))


def _means(values: Floats, firsts: Ints) -> Floats:
    return np.asarray(
        np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))[:, None]
    )

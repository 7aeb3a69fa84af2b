"""A job made coarse: blocks in place of steps, and units that are just off or on."""

from dataclasses import replace

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.core.timegrid import TimeGrid
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.fleet.job import Job
from cogenplan.dispatch.peaks import Peak
from cogenplan.dispatch.problem import Problem
from cogenplan.plant.turbine import OFF, ON, Turbine

_LONG_SECONDS, _SHORT_SECONDS = 1800, 900
# The kW of fuel that a kW of power, and of heat, may be worth.
_POWER_WORTHS = (-50, 0, *np.arange(1.0, 4.6, 0.25), 6, 50)
_HEAT_WORTHS = (0, 0.6, 0.9, 1.05, 1.25)


def steps_per_block(problem: Problem, most_blocks: int) -> int:
    grid, changes = problem.grid, problem.run_bounds[:-1]
    long, short = (max(s // grid.step_seconds, 1) for s in (_LONG_SECONDS, _SHORT_SECONDS))
    return max(short if (changes % long).any() else long, -(-grid.steps // most_blocks))


def in_blocks(job: Job, per_block: int) -> Job:
    problem = _problem_in_blocks(job.problem, per_block)
    if problem.peaks and begins_at_rest(job):
        pairs = zip(problem.peaks, job.lowest_caps_kw, strict=True)
        problem = replace(problem, peaks=tuple(_after_first_block(*pair) for pair in pairs))
    turbines = {duty.turbine for duty in job.duties}
    simple = {turbine: _two_states(turbine, problem.grid.step_seconds) for turbine in turbines}
    duties = (_duty_in_blocks(duty, simple[duty.turbine], per_block) for duty in job.duties)
    return replace(job, problem=problem, duties=tuple(duties))


def begins_at_rest(job: Job) -> bool:
    return all(duty.state == duty.turbine.off for duty in job.duties)


def _after_first_block(peak: Peak, lowest_kw: Floats) -> Peak:
    """A coarse start yields nothing for a whole block, which must not pass for the peak."""
    counts = peak.counts & (peak.windows[:-1] > 0)
    return replace(peak, counts=counts, paid_kw=float(lowest_kw.min()))


def _problem_in_blocks(problem: Problem, per_block: int) -> Problem:
    fine, runs = problem.grid, problem.run_of_step
    firsts = np.arange(0, fine.steps, per_block)
    bounds = np.append(firsts, fine.steps)

    def mean(price: Floats) -> Floats:
        counted = np.where(problem.counts(runs), price[runs], 0.0)
        return np.asarray(np.add.reduceat(counted, firsts) / np.diff(bounds))

    means = {name: mean(getattr(problem.prices, name)) for name in ("buy", "sell", "gas", "heat")}
    return replace(
        problem,
        grid=TimeGrid(fine.start, per_block * fine.step_seconds, len(firsts)),
        run_bounds=np.arange(len(bounds)),
        prices=replace(problem.prices[runs[firsts]], **means),  # type: ignore[arg-type]
        forecast=problem.forecast.over(fine.start + bounds * fine.step_seconds),
        counted=None,
        peaks=tuple(_peak_in_blocks(peak, per_block) for peak in problem.peaks),
    )


def _peak_in_blocks(peak: Peak, per_block: int) -> Peak:
    """A window of blocks counts if one that begins in it does."""
    firsts, first = np.unique(peak.windows[:-1] // per_block, return_index=True)
    windows = np.append(firsts, -(-peak.windows[-1] // per_block))
    return replace(peak, windows=windows, counts=np.logical_or.reduceat(peak.counts, first))


def _duty_in_blocks(duty: Duty, turbine: Turbine, per_block: int) -> Duty:
    def blocks(steps: int) -> int:
        return -(-steps // per_block)

    firsts = np.arange(0, duty.barred.shape[1], per_block)
    barred = np.logical_and.reduceat(duty.barred, firsts, axis=1)
    barred[ON] = np.logical_or.reduceat(duty.barred[ON], firsts)
    return replace(
        duty,
        turbine=turbine,
        state=None if duty.state is None else int(duty.state != duty.turbine.off),
        on_steps=blocks(duty.on_steps),
        # A start and a stop take a block each, which is mostly time off.
        off_steps=max(blocks(duty.off_steps) - 1, 0),
        barred=barred,
        days=tuple((blocks(first), blocks(last), starts) for first, last, starts in duty.days),
    )


def _two_states(turbine: Turbine, seconds: int) -> Turbine:
    """Off and on, with a holding move for each output that is the best at some prices."""
    steady = turbine.steady if len(turbine.steady) else np.array([0])
    fuel, power, heat = (kw[steady] for kw in (turbine.fuel_kw, turbine.power_kw, turbine.heat_kw))
    best = {
        int(np.argmin(fuel - a * power - b * heat)) for a in _POWER_WORTHS for b in _HEAT_WORTHS
    }
    moves = [(1, 1, power[n], heat[n], fuel[n], 0.0) for n in sorted(best)]
    if turbine.off >= 0:
        moves.append((0, 0, 0.0, 0.0, 0.0, 0.0))
    for source, kind in enumerate((turbine.starts, turbine.stops)):
        if kind.any():
            moves.append((source, 1 - source, 0.0, 0.0, 0.0, turbine.cost[kind].min()))
    source, target, power, heat, fuel, cost = np.array(moves).T
    return Turbine(
        (OFF, "on"),
        source.astype(np.int64),
        target.astype(np.int64),
        np.full(len(moves), seconds),
        power,
        heat,
        fuel,
        cost,
        turbine.maintenance_per_kwh,
        derating=turbine.derating,
    )

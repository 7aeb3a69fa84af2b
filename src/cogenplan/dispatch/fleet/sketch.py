"""A first answer for the whole plant from a program: exact if it is small, and else coarse."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.timegrid import TimeGrid
from cogenplan.dispatch.fleet.bound import Shadow
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.fleet.flows import Flows
from cogenplan.dispatch.fleet.job import Job
from cogenplan.dispatch.schedule import Schedule
from cogenplan.plant.turbine import OFF, ON, Turbine

_MOST_EXACT_FLOWS = 8_000
_EXACT_GAP, _EXACT_NODES = 5e-4, 2000
_ROUGH_GAP = 2e-3
_BLOCK_SECONDS, _MOST_BLOCKS = (1800, 900), 400
# The kW of fuel that a kW of power, and of heat, may be worth.
_POWER_WORTHS = (-50, 0, *np.arange(1.0, 4.6, 0.25), 6, 50)
_HEAT_WORTHS = (0, 0.6, 0.9, 1.05, 1.25)


@dataclass(frozen=True, eq=False)
class Sketch:
    outputs: Floats  # by unit, channel and step
    store_kw: Floats
    paths: list[Schedule | None]
    lower_bound: float = -np.inf
    shadow: Shadow | None = None

    @classmethod
    def blank(cls, job: Job) -> Sketch:
        units, steps = len(job.duties), job.problem.grid.steps
        return cls(np.zeros((units, 2, steps)), np.zeros(steps), [None] * units)


def exact_sketch(job: Job) -> Sketch | None:
    """None if the job is too large, or no schedule was found."""
    groups: list[list[int]] = []
    for group in job.groups():  # a sum over units does not show which of them must wait
        groups += [[n] for n in group] if job.duties[group[0]].remembers else [group]
    grid = job.problem.grid
    if grid.steps * sum(len(job.duties[n].turbine.cost) for n, *_ in groups) > _MOST_EXACT_FLOWS:
        return None
    flows, blank = Flows(job, groups, rough=False), Sketch.blank(job)
    store_flows, _ = _add_store(flows, grid, 1)
    found = flows.program.solve(_EXACT_GAP, _EXACT_NODES)
    if found is None:
        return None
    paths = [
        Schedule(duty.turbine, grid, job.problem.zone, np.nonzero(shares.T > 0.5)[1])
        for duty, shares in zip(job.duties, flows.shares(found.values), strict=True)
    ]
    outputs = np.array([[path.output.power_kw, path.output.heat_kw] for path in paths])
    store_kw = found.values[store_flows] if job.store else blank.store_kw
    return Sketch(outputs, store_kw, [*paths], found.lower_bound)


def coarse_sketch(job: Job, *, quick: bool = True) -> Sketch:
    """Units are committed in blocks of steps, and may take any mix of their frugal outputs."""
    fine, per_block = job.problem.grid, _steps_per_block(job)
    flows = Flows(_in_blocks(job, per_block), job.groups(), rough=True)
    store_flows, store_rows = _add_store(flows, fine, per_block)
    block, sketch = np.arange(fine.steps) // per_block, Sketch.blank(job)
    values, prices = flows.program.dive()
    if prices is not None:
        worth = prices[flows.balances][:, block] / (per_block * fine.step_hours)
        stored = np.zeros(fine.steps)
        if job.store is not None:
            steps_left = per_block - 1 - np.arange(fine.steps) % per_block
            stored = -prices[store_rows][block] * job.store.kept(fine.step_hours) ** steps_left
        sketch = replace(sketch, shadow=Shadow(worth[0], worth[1], stored))
    # Rounding errs most where one unit is the whole plant, and there a search is cheap.
    if len(job.duties) == 1 and not quick and (found := flows.program.solve(_ROUGH_GAP, 1)):
        values = found.values
    if values is None:
        return sketch
    outputs = [
        np.array([duty.turbine.power_kw, duty.turbine.heat_kw]) @ shares
        for duty, shares in zip(flows.job.duties, flows.shares(values), strict=True)
    ]
    store_kw = values[store_flows][block] if job.store else sketch.store_kw
    return replace(sketch, outputs=np.array(outputs)[:, :, block], store_kw=store_kw)


def _add_store(flows: Flows, fine: TimeGrid, per_block: int) -> tuple[Ints, Ints]:
    """A flow that is steady through a block changes the level exactly as it does step by step."""
    if (store := flows.job.store) is None:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    kept, each = store.kept(fine.step_hours), np.ones(flows.job.problem.grid.steps)
    hours = fine.step_hours * np.sum(kept ** np.arange(per_block))
    return flows.add_store(store, each * kept**per_block, each * hours)


def _steps_per_block(job: Job) -> int:
    grid, changes = job.problem.grid, job.problem.run_bounds[:-1]
    long, short = (max(seconds // grid.step_seconds, 1) for seconds in _BLOCK_SECONDS)
    return max(short if (changes % long).any() else long, -(-grid.steps // _MOST_BLOCKS))


def _in_blocks(job: Job, per_block: int) -> Job:
    problem, fine = job.problem, job.problem.grid
    firsts = np.arange(0, fine.steps, per_block)
    grid = TimeGrid(fine.start, per_block * fine.step_seconds, len(firsts))
    edges = fine.start + np.append(firsts, fine.steps) * fine.step_seconds
    own, lengths = problem.prices[problem.run_of_step], np.diff(firsts, append=fine.steps)
    buy, sell, gas, heat = (
        np.add.reduceat([own.buy, own.sell, own.gas, own.heat], firsts, 1) / lengths
    )
    blocks = replace(
        problem,
        grid=grid,
        run_bounds=np.arange(len(firsts) + 1),
        prices=replace(own[firsts], buy=buy, sell=sell, gas=gas, heat=heat),
        forecast=problem.forecast.over(edges),
        counted=None,
    )
    simple = {t: _two_states(t, grid.step_seconds) for t in {d.turbine for d in job.duties}}

    def coarse(duty: Duty) -> Duty:
        def in_blocks(steps: int) -> int:
            return -(-steps // per_block)

        return Duty(
            simple[duty.turbine],
            None if duty.state is None else int(duty.state != duty.turbine.off),
            in_blocks(duty.on_steps),
            # A start and a stop take a block each, which is mostly time off.
            max(in_blocks(duty.off_steps) - 1, 0),
            np.array(
                [
                    (np.logical_or if kind == ON else np.logical_and).reduceat(barred, firsts)
                    for kind, barred in enumerate(duty.barred)
                ]
            ),
            tuple((in_blocks(a), in_blocks(b), starts) for a, b, starts in duty.days),
            duty.hours,
        )

    return replace(job, problem=blocks, duties=tuple(map(coarse, job.duties)))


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
    ends = source.astype(np.int64), target.astype(np.int64)
    lengths = np.full(len(moves), seconds)
    return Turbine(
        (OFF, "on"), *ends, lengths, power, heat, fuel, cost, turbine.maintenance_per_kwh
    )

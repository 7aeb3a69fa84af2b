"""A few simple units as one turbine, whose states are all combinations of theirs."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.dispatch.fleet.answer import answer
from cogenplan.dispatch.fleet.job import Job
from cogenplan.dispatch.fleet.sketch import Sketch
from cogenplan.plant.turbine import Turbine

_MOST_MOVES, _MOST_EDGES = 40_000, 2e8


def product_sketch(job: Job) -> Sketch | None:
    """The optimum, by one sweep. None unless every move lasts one step and nothing limits it."""
    duties, problem = job.duties, job.problem
    turbines, states = tuple(d.turbine for d in duties), [d.state for d in duties]
    moves = math.prod(len(turbine.cost) for turbine in turbines)
    simple = all(not (d.remembers or d.barred.any()) and d.turbine.steps.max() == 1 for d in duties)
    if (
        job.store
        or problem.peaks
        or problem.air
        or not simple
        or moves > min(_MOST_MOVES, _MOST_EDGES / problem.grid.steps)
    ):
        return None
    joined, own_moves = _joined(turbines)
    known = [state for state in states if state is not None]
    state = int(_combined(turbines, np.array(known)[:, None])[0]) if known else None
    duty, blank = replace(duties[0], turbine=joined, state=state), Sketch.blank(job)
    found = answer(job.left_for(duty, blank.outputs[0]), job.method, duty, 1)
    if found.path is None:
        return None
    paths = [
        problem.schedule(own[found.path.moves], turbine)
        for turbine, own in zip(turbines, own_moves, strict=True)
    ]
    return Sketch.of_paths(paths, blank.store_kw, found.lower_bound)


def _combined(turbines: tuple[Turbine, ...], states: Ints) -> Ints:
    return np.asarray(np.ravel_multi_index(tuple(states), [len(t.states) for t in turbines]))


@lru_cache(maxsize=2)
def _joined(turbines: tuple[Turbine, ...]) -> tuple[Turbine, Ints]:
    """Also each unit's own move in each joint one."""
    own = np.indices([len(turbine.cost) for turbine in turbines]).reshape(len(turbines), -1)

    def each(name: str) -> np.ndarray:
        return np.array([getattr(t, name)[moves] for t, moves in zip(turbines, own, strict=True)])

    step = turbines[0].step_seconds
    upkeep: Floats = [t.maintenance_per_kwh for t in turbines] @ each("power_kw") * step / 3600
    joined = Turbine(
        tuple(map(str, range(math.prod(len(turbine.states) for turbine in turbines)))),
        _combined(turbines, each("source")),
        _combined(turbines, each("target")),
        np.full(own.shape[1], step),
        each("power_kw").sum(axis=0),
        each("heat_kw").sum(axis=0),
        each("fuel_kw").sum(axis=0),
        each("cost").sum(axis=0) + upkeep,
    )
    return joined, own

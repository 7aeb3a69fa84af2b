"""From a sketch to a legal schedule: each unit in turn takes its best answer to the others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.clock import time_text
from cogenplan.core.errors import Infeasible
from cogenplan.dispatch.fleet.answer import answer
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.fleet.job import HEAT, Job
from cogenplan.dispatch.fleet.sketch import Sketch
from cogenplan.dispatch.methods import Expected
from cogenplan.dispatch.plant_schedule import PlantSchedule, eager_flows
from cogenplan.dispatch.pressure import Pressure
from cogenplan.dispatch.problem import Problem, always_feasible
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.shaving import caps_at, charges, peak_demand
from cogenplan.dispatch.soft_caps import cut_for_caps, soft_caps
from cogenplan.dispatch.worth import Worth

_ROUNDS, _LEAST_GAIN = 4, 2e-4
_SWEEPS = 12
_ROUNDING_KW = 1e-6


@dataclass(frozen=True, eq=False)
class Priced:
    schedule: PlantSchedule
    objective: float  # infinite past the connection's limits

    @classmethod
    def of(cls, job: Job, paths: Sequence[Schedule], store_kw: Floats) -> Priced:
        problem = job.problem
        if job.store is not None and not isinstance(job.method, Expected):
            store_kw = eager_flows(problem, store_kw)  # with scenarios, heat may be kept in reserve
        most_heat_kw = np.nanmax(job.cases[HEAT], axis=1)[problem.run_of_step]
        named = {duty.name: path for duty, path in zip(job.duties, paths, strict=True)}
        schedule = PlantSchedule.of(named, job.store, store_kw, most_heat_kw)
        if len(steps_beyond_limits(job, schedule)):
            return cls(schedule, math.inf)
        energy = Worth(problem.without_limits(), schedule)
        peaks = charges(problem, peak_demand(problem, job.method), schedule.output.power_kw)
        return cls(schedule, energy.by(job.method) + peaks)


def steps_beyond_limits(job: Job, schedule: Schedule) -> Ints:
    low, high = (kw[job.problem.run_of_step] for kw in job.allowed_kw)
    power_kw = schedule.output.power_kw
    return np.flatnonzero((power_kw < low - _ROUNDING_KW) | (power_kw > high + _ROUNDING_KW))


class Polisher:
    def __init__(self) -> None:
        self.sweeps = 0

    def polished(self, job: Job, sketch: Sketch) -> Priced:
        """Never worse than the sketch's own paths. Each unit keeps to the sketch's peaks."""
        outputs = sketch.outputs.copy()
        best = Priced.of(job, sketch.paths, sketch.store_kw) if sketch.paths else None
        caps_kw = caps_at(job.problem, job.method, sketch.power_kw) if job.problem.peaks else None
        for _ in range(_ROUNDS if len(job.duties) > 1 else 1):
            paths = []
            for number, duty in enumerate(job.duties):
                others = np.delete(outputs, number, axis=0).sum(axis=0)
                others[HEAT] += sketch.store_kw
                paths.append(path := self._answer(job, duty, others, caps_kw))
                outputs[number] = path.output.power_kw, path.output.heat_kw
            found, before = Priced.of(job, paths, sketch.store_kw), best
            if best is None or found.objective < best.objective:
                best = found
            if before and before.objective - found.objective <= _LEAST_GAIN * abs(best.objective):
                break
        assert best is not None
        return best

    def _answer(self, job: Job, duty: Duty, others_kw: Floats, caps_kw: Floats | None) -> Schedule:
        """Where the others leave it no way within the connection's limits, the least bad one."""
        problem = cut_for_caps(job.left_for(duty, others_kw))

        def under_caps(own: Problem) -> Pressure:
            assert caps_kw is not None
            return soft_caps(own, peak_demand(own, job.method), caps_kw)

        pressure = None if caps_kw is None else under_caps
        for own in (problem, replace(always_feasible(problem), cut=False)):
            found = answer(own, job.method, duty, _SWEEPS, pressure=pressure)
            self.sweeps += found.sweeps
            if found.path is not None:
                return found.path
        raise Infeasible(
            f"No schedule of {duty.name} was found that obeys its limits and ends at "
            f"{time_text(problem.grid.end, problem.zone)}. Check that it can be off in time for "
            "each outage, and that its moves add up to the horizon."
        )

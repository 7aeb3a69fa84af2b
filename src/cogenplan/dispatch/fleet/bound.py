"""What no schedule of a plant can beat, from prices on each step's power and heat."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.dispatch.fleet.answer import answer
from cogenplan.dispatch.fleet.job import HEAT, POWER, Job
from cogenplan.dispatch.methods import Nominal
from cogenplan.dispatch.shaving import peak_demand
from cogenplan.forecast.forecast import Demand, Forecast
from cogenplan.tariff.prices import Connection

_SWEEPS_FOR_LIMITS = 12


@dataclass(frozen=True, eq=False)
class Shadow:
    """Per kWh in each step: power, heat, and heat in the store at the step's end.

    Any values give a true bound. Those of the coarse program give a close one.
    """

    power: Floats
    heat: Floats
    stored: Floats
    shaving: Floats  # what a kWh of power takes off the demand charges,
    charges: float = 0.0  # which are at least this, less all that is so taken off

    @classmethod
    def at_tariff(cls, job: Job) -> Shadow:
        prices = job.problem.prices[job.problem.run_of_step]
        unavoidable = sum(float(line.cost.min(axis=1).sum()) for line in job.peak_lines)
        return cls(prices.buy, prices.heat, prices.heat, 0 * prices.buy, unavoidable)

    @classmethod
    def in_a_row(cls, parts: Sequence[Shadow]) -> Shadow:
        arrays = np.hstack([[one.power, one.heat, one.stored, one.shaving] for one in parts])
        return cls(arrays[0], arrays[1], arrays[2], arrays[3], sum(one.charges for one in parts))

    def with_peak(self, job: Job, number: int, weights: Floats) -> Shadow:
        """A peak is at least any weighted mean of its windows. `weights` is by step and case."""
        problem, peak, line = job.problem, job.problem.peaks[number], job.peak_lines[number]
        lengths = np.diff(peak.windows)
        each_step = peak.means(weights) * peak.counts[:, None]
        own = each_step * lengths[:, None]
        demand = peak.means(peak_demand(problem, job.method)[problem.run_of_step])
        charges = np.sum(own * demand) + line.least(np.arange(len(line.kw)), -own.sum(axis=0)).sum()
        shaving = self.shaving.copy()
        per_kwh = each_step.sum(axis=1) / problem.grid.step_hours
        shaving[peak.windows[0] : peak.windows[-1]] += np.repeat(per_kwh, lengths)
        return replace(self, shaving=shaving, charges=self.charges + float(charges))


def lower_bound(job: Job, shadow: Shadow) -> tuple[float, int]:
    """At these prices the units, the demand and the store each do their best alone.

    Also the sweeps that it took.
    """
    shadow = _within_tariff(job, shadow)
    changes = np.diff([shadow.power, shadow.heat, shadow.shaving]).any(axis=0)
    problem = job.problem.cut_at(np.flatnonzero(changes) + 1)
    firsts, hours = problem.run_bounds[:-1], np.diff(problem.run_bounds) * problem.grid.step_hours
    power, heat, runs = shadow.power[firsts], shadow.heat[firsts], job.problem.run_of_step[firsts]
    total = hours @ (job.lines[POWER].least(runs, power) + job.lines[HEAT].least(runs, heat))

    # A unit sells all its power, and never quite meets a demand for heat, so both pay in full.
    paid = power + shadow.shaving[firsts]
    prices = replace(problem.prices, buy=paid, sell=paid, heat=heat, connection=Connection())
    sweeps = 0
    for duty, count in job.distinct_duties():
        heat_kw = np.full(len(firsts), duty.turbine.heat_kw.max())
        wanted = Forecast(problem.forecast.edges, Demand.certain(0 * heat), Demand.certain(heat_kw))
        own = replace(
            problem, turbine=duty.turbine, state=duty.state, prices=prices, forecast=wanted
        )
        found = answer(own, Nominal(), duty, _SWEEPS_FOR_LIMITS, only_bound=True)
        total += count * (found.lower_bound - hours @ (heat * heat_kw))
        sweeps += found.sweeps
    return float(total) + shadow.charges - _store_profit(job, shadow), sweeps


def _within_tariff(job: Job, shadow: Shadow) -> Shadow:
    """A price beyond the tariff's own only loosens the bound, unless a limit binds."""
    problem, run = job.problem, job.problem.run_of_step
    prices, counted = problem.prices, problem.counts(run)
    power = shadow.power
    if prices.connection.is_plain:
        low, high = np.sort([prices.sell, prices.buy], axis=0)[:, run]
        power = np.clip(power, low, high)
    heat = np.minimum(np.maximum(shadow.heat, 0), prices.heat[run])
    return replace(shadow, power=power * counted, heat=heat * counted)


def _store_profit(job: Job, shadow: Shadow) -> float:
    """At most this, by the dual of the store's own linear program."""
    if (store := job.store) is None:
        return 0.0
    hours, margin = job.problem.grid.step_hours, shadow.heat - shadow.stored
    before = store.kept(hours) * shadow.stored
    trading = np.where(margin > 0, store.discharge_kw, -store.charge_kw) @ margin * hours
    holding = store.capacity_kwh * np.maximum(np.append(before[1:], 0) - shadow.stored, 0).sum()
    return float(before[0] * store.initial_kwh + trading + holding)

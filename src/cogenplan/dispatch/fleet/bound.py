"""What no schedule of a plant can beat, from prices on each step's power and heat."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.dispatch.fleet.answer import answer
from cogenplan.dispatch.fleet.job import HEAT, POWER, Job
from cogenplan.dispatch.methods import Nominal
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

    @classmethod
    def at_tariff(cls, job: Job) -> Shadow:
        prices = job.problem.prices[job.problem.run_of_step]
        return cls(prices.buy, prices.heat, prices.heat)


def lower_bound(job: Job, shadow: Shadow) -> tuple[float, int]:
    """At these prices the units, the demand and the store each do their best alone.

    Also the sweeps that it took.
    """
    shadow = _within_tariff(job, shadow)
    changes = (np.diff(shadow.power) != 0) | (np.diff(shadow.heat) != 0)
    problem = job.problem.cut_at(np.flatnonzero(changes) + 1)
    firsts, hours = problem.run_bounds[:-1], np.diff(problem.run_bounds) * problem.grid.step_hours
    power, heat, runs = shadow.power[firsts], shadow.heat[firsts], job.problem.run_of_step[firsts]
    total = hours @ (job.lines[POWER].least(runs, power) + job.lines[HEAT].least(runs, heat))

    # A unit sells all its power, and never quite meets a demand for heat, so both pay in full.
    prices = replace(problem.prices, buy=power, sell=power, heat=heat, connection=Connection())
    kinds, sweeps = [(duty.likeness, duty.state) for duty in job.duties], 0
    for kind, count in Counter(kinds).items():
        duty = job.duties[kinds.index(kind)]
        heat_kw = np.full(len(firsts), duty.turbine.heat_kw.max())
        wanted = Forecast(problem.forecast.edges, Demand.certain(0 * heat), Demand.certain(heat_kw))
        own = replace(
            problem, turbine=duty.turbine, state=duty.state, prices=prices, forecast=wanted
        )
        found = answer(own, Nominal(), duty, _SWEEPS_FOR_LIMITS, only_bound=True)
        total += count * (found.lower_bound - hours @ (heat * heat_kw))
        sweeps += found.sweeps
    return float(total) - _store_profit(job, shadow), sweeps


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

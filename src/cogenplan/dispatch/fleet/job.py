"""A plant's problem, and what its total output costs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.methods import Box, Expected, Nominal
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.worth import scenarios_of
from cogenplan.forecast.forecast import Demand, Forecast
from cogenplan.plant.plant import HeatStore

PlantMethod = Nominal | Box | Expected
POWER, HEAT = 0, 1


class _Cases(Demand):
    """Demand whose interval is that of its scenarios, even below zero."""

    def interval(self, width: float) -> tuple[Floats, Floats]:
        assert self.scenarios is not None
        return self.scenarios[:, 0], self.scenarios[:, -1]


@dataclass(frozen=True, eq=False)
class CostLine:
    """For each run, the cost per hour of the rest of one demand, at every output where it bends."""

    kw: Floats
    cost: Floats

    def least(self, runs: Ints, price: Floats) -> Floats:
        """The lowest cost per hour if the output itself must be bought at `price`."""
        return np.asarray(np.min(self.cost[runs] + price[:, None] * self.kw[runs], axis=1))


@dataclass(frozen=True, eq=False)
class Job:
    """The turbine and the state of `problem` play no part."""

    problem: Problem
    method: PlantMethod
    duties: tuple[Duty, ...]
    store: HeatStore | None

    @cached_property
    def cases(self) -> tuple[Floats, Floats]:
        """For power and for heat, the demands that the method weighs in each run."""

        def of(demand: Demand) -> Floats:
            if isinstance(self.method, Box):
                return np.column_stack(demand.interval(self.method.width))
            return scenarios_of(demand) if self.method == Expected() else demand.mean[:, None]

        return of(self.problem.forecast.power), of(self.problem.forecast.heat)

    @cached_property
    def allowed_kw(self) -> tuple[Floats, Floats]:
        """For each run, the least and the most power that the connection's limits allow."""
        prices, cases = self.problem.prices, self.cases[POWER]
        return (
            np.nanmax(cases, axis=1) - prices.connection.import_limit_kw,
            np.nanmin(cases, axis=1) + prices.export_limits_kw,
        )

    @cached_property
    def lines(self) -> tuple[CostLine, CostLine]:
        return self._line(POWER), self._line(HEAT)

    def groups(self) -> list[list[int]]:
        """The numbers of like units."""
        found: dict[object, list[int]] = {}
        for number, duty in enumerate(self.duties):
            found.setdefault(duty.likeness, []).append(number)
        return list(found.values())

    def left_for(self, duty: Duty, made_kw: Floats) -> Problem:
        """One unit's problem, when the rest of the plant makes this power and heat in each step."""
        problem = self.problem.cut_at(np.flatnonzero(np.diff(made_kw).any(axis=0)) + 1)
        firsts = problem.run_bounds[:-1]
        left = [
            cases[self.problem.run_of_step[firsts]] - kw[firsts, None]
            for cases, kw in zip(self.cases, made_kw, strict=True)
        ]
        none = np.zeros(len(firsts))
        power, heat = (_Cases(np.nanmean(cases, axis=1), none, none, cases) for cases in left)
        forecast = Forecast(problem.forecast.edges, power, heat)
        return replace(problem, turbine=duty.turbine, state=duty.state, forecast=forecast)

    def _line(self, channel: int) -> CostLine:
        prices, cases = self.problem.prices.without_limits()[:, None], self.cases[channel]
        outputs = [(d.turbine.power_kw, d.turbine.heat_kw)[channel] for d in self.duties]
        low, high = (np.full(len(cases), sum(map(end, outputs))) for end in (np.min, np.max))
        bends = [cases]
        rate: Callable[[Floats], Floats]
        if channel == POWER:
            low, high = np.maximum(low, self.allowed_kw[0]), np.minimum(high, self.allowed_kw[1])
            bends += [cases - above_kw for above_kw, _ in prices.connection.blocks]
            rate, worst = prices.power_rate, prices.worst_power_rate
            if isinstance(self.method, Box):  # where the interval's two ends cost the same
                spread = np.where(prices.buy == prices.sell, np.nan, prices.buy - prices.sell)
                bends.append((prices.buy * cases[:, 1:] - prices.sell * cases[:, :1]) / spread)
        else:
            if self.store is not None:
                low, high = low - self.store.charge_kw, high + self.store.discharge_kw
            rate, worst = prices.heat_rate, prices.worst_heat_rate
        kw = np.nan_to_num(np.column_stack((low, high, *bends)), nan=-np.inf)
        kw = np.sort(np.clip(kw, low[:, None], high[:, None]), axis=1)
        if isinstance(self.method, Box):
            cost = worst(cases[:, :1] - kw, cases[:, 1:] - kw)
        else:
            cost = sum((np.nan_to_num(rate(one[:, None] - kw)) for one in cases.T), 0 * kw)
            cost /= np.sum(~np.isnan(cases), axis=1)[:, None]
        return CostLine(kw, cost * self.problem.counts(np.arange(len(kw)))[:, None])

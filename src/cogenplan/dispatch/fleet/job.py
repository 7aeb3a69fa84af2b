"""A plant's problem, and what its total output costs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.errors import InputError
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.methods import Box, Expected, Method, Nominal
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.shaving import caps_at
from cogenplan.dispatch.worth import scenarios_of
from cogenplan.forecast.forecast import Demand, Forecast
from cogenplan.plant.condition import Condition
from cogenplan.plant.plant import HeatStore, Plant
from cogenplan.plant.turbine import ON, REST, START, STOP

PlantMethod = Nominal | Box | Expected
POWER, HEAT = 0, 1


def supported(plant: Plant, method: Method) -> PlantMethod:
    if not isinstance(method, PlantMethod):
        raise InputError(
            f"The method {method.name} is not supported with {plant.features_text}. "
            "Use nominal, box or expected."
        )
    return method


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

    @classmethod
    def of(cls, plant: Plant, problem: Problem, method: Method, units: Sequence[Condition]) -> Job:
        prices = problem.prices.without_limits()
        adds = [add for _, add in prices.connection.blocks]
        if isinstance(method, Box) and adds and min(prices.buy.min(), prices.sell.min(), *adds) < 0:
            raise InputError(
                f"The method box is not supported with {plant.features_text} where import "
                "has blocks and a price is negative. Use nominal or expected."
            )
        duties = (Duty.of(*pair, problem) for pair in zip(plant.units, units, strict=True))
        return cls(problem, supported(plant, method), tuple(duties), plant.store)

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

    @cached_property
    def most_power_kw(self) -> Floats:
        """What the units cannot exceed in each step."""
        problem, total = self.problem, np.zeros(self.problem.grid.steps)
        for duty, count in self.distinct_duties():
            most = duty.turbine.most_power_by_step(duty.state, len(total))
            resting_kw = duty.turbine.power_kw[duty.turbine.kinds == REST].max(initial=0)
            most[duty.barred[[ON, START, STOP]].all(axis=0)] = resting_kw
            total += count * most * problem.share_of(duty.turbine)[problem.run_of_step]
        return total

    @cached_property
    def lowest_caps_kw(self) -> Floats:
        """[peak, case]: what no schedule gets below."""
        return caps_at(self.problem, self.method, self.most_power_kw)

    @cached_property
    def peak_lines(self) -> list[CostLine]:
        """For each demand charge, a row for each case: its part of the mean charge, by the peak."""
        problem = self.problem
        if not problem.peaks:
            return []
        least_kw = sum(min(duty.turbine.power_kw.min(), 0) for duty in self.duties)
        highest = caps_at(problem, self.method, np.full(problem.grid.steps, least_kw))
        lines = []
        for peak, low_kw, high_kw in zip(problem.peaks, self.lowest_caps_kw, highest, strict=True):
            kw = peak.bends(low_kw, high_kw)
            lines.append(CostLine(kw, np.vectorize(peak.cost, otypes=[float])(kw) / len(kw)))
        return lines

    def distinct_duties(self) -> list[tuple[Duty, int]]:
        """One for all like units in one state, and how many those are."""
        kinds = [(duty.likeness, duty.state) for duty in self.duties]
        return [(self.duties[kinds.index(kind)], count) for kind, count in Counter(kinds).items()]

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
        low, high = np.zeros((2, len(cases)))
        for turbine in (duty.turbine for duty in self.duties):
            output, share = (
                (turbine.power_kw, turbine.heat_kw)[channel],
                self.problem.share_of(turbine),
            )
            low, high = low + share * output.min(), high + share * output.max()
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

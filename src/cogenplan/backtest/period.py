"""The days of a backtest, and what demand and prices really were."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from cogenplan.core import limits
from cogenplan.core.clock import day_end, day_start, local
from cogenplan.core.durations import duration_text
from cogenplan.core.errors import InputError
from cogenplan.core.series import Series
from cogenplan.core.timegrid import TimeGrid
from cogenplan.dispatch.problem import Problem
from cogenplan.forecast.forecast import Demand, Forecast
from cogenplan.forecast.history import bridged
from cogenplan.plant.condition import Condition
from cogenplan.plant.turbine import ANY
from cogenplan.site.billing import ledger_before
from cogenplan.site.site import Site
from cogenplan.site.weather import Weather, real_weather
from cogenplan.tariff.bill import Bill
from cogenplan.tariff.billing import Operation, bill_for
from cogenplan.tariff.ledger import Ledger


@dataclass(frozen=True)
class Period:
    """Whole local days, `last` included. A day `alone` begins in any state and looks no further."""

    first: date
    last: date
    alone: bool = False

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise InputError(f"The period ends on {self.last}, before {self.first}. Swap the two.")
        cure = "That is 5 years: split it."
        limits.refuse_above(limits.BACKTEST_DAYS, len(self), "The backtest's days", cure)

    def __len__(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def is_whole_months(self) -> bool:
        return self.first.day == 1 == (self.last + timedelta(days=1)).day

    def days(self) -> list[date]:
        return [self.first + timedelta(days=number) for number in range(len(self))]


@dataclass(frozen=True, eq=False)
class Actuals:
    site: Site
    period: Period

    @cached_property
    def grid(self) -> TimeGrid:
        site, step = self.site, self.site.plant.lead.step_seconds
        start, end = day_start(self.period.first, site.zone), day_end(self.period.last, site.zone)
        if (end - start) % step:
            raise InputError(
                f"The period is no whole number of the turbine's steps of {duration_text(step)}. "
                "Round the durations of its moves."
            )
        return TimeGrid(start, step, (end - start) // step)

    @property
    def first_conditions(self) -> tuple[Condition, ...]:
        state = ANY if self.period.alone else self.site.planning.state
        return tuple(map(Condition, self.site.plant.states_named(state)))

    @cached_property
    def weather(self) -> Weather:
        return real_weather(self.site, self.grid.start, self.grid.end)

    def opening_ledger(self) -> Ledger:
        return ledger_before(self.site, self.site.tariff, self.grid.start)

    def bill(self, operation: Operation | None) -> Bill:
        demand, runs = self.problem.forecast, np.arange(len(self.problem.rates))
        power = Series(demand.edges, np.where(self.problem.counts(runs), demand.power.mean, np.nan))
        heat, tariff = Series(demand.edges, demand.heat.mean), self.site.tariff
        found = bill_for(tariff, power, heat, operation, self.opening_ledger())
        return replace(found, currency=self.site.currency)

    @cached_property
    def problem(self) -> Problem:
        """A long gap has no demand. Where it is a gap in power, its runs are not `counted`."""
        site, grid, history = self.site, self.grid, self.site.history
        if grid.start < history.start or grid.end > history.end:
            first = local(history.start - 1, site.zone).date() + timedelta(days=1)
            last = local(history.end, site.zone).date() - timedelta(days=1)
            raise InputError(
                f"{site.source}: the history's whole days are {first} to {last}, so it does not "
                f"cover {self.period.first} to {self.period.last}. Choose days within it, leaving "
                "two weeks before them to forecast from."
            )
        heat = history.heat or Series.constant(0.0, grid.start, grid.end)
        demand = Forecast.certain(bridged(history.power), bridged(heat), grid.start, grid.end)
        paid = self.opening_ledger().billed_kw
        state = self.first_conditions[0].state
        problem = Problem.of(
            site.plant.lead, site.tariff, demand, grid, state, paid, self.weather.air
        )
        power_kw, heat_kw = problem.forecast.power.mean, problem.forecast.heat.mean
        counted = ~np.isnan(power_kw)
        if not counted.any():
            raise InputError(f"{site.source}: the period lies in a gap of the history. Move it.")
        filled = (Demand.certain(np.nan_to_num(kw * counted)) for kw in (power_kw, heat_kw))
        demand = Forecast(problem.forecast.edges, next(filled), next(filled))
        return replace(problem, forecast=demand, cut=True, counted=counted)

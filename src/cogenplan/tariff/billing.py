"""Work out a bill from demand, and from what a turbine did."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.clock import local, time_text, wall_times
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.months import Month, months_between
from cogenplan.core.series import Series, merged
from cogenplan.tariff.bill import Bill, Line, MonthBill
from cogenplan.tariff.charges import DemandCharge
from cogenplan.tariff.hours import Hours
from cogenplan.tariff.ledger import Ledger
from cogenplan.tariff.prices import NOTHING, Output
from cogenplan.tariff.tariff import Tariff
from cogenplan.tariff.tiers import Tiers

FIXED, STANDBY = STANDING = ("Fixed charge", "Standby charge")  # lines that no schedule changes
_ANY_TIME = DemandCharge("", Hours(), ())


@dataclass(frozen=True, eq=False)
class Operation:
    """What the plant did: row `i` lasts from `edges[i]` to `edges[i + 1]`."""

    edges: Ints
    output: Output
    one_off_costs: Floats

    def at(self, instants: Ints) -> Output:
        """Nothing outside its span."""
        own = (getattr(self.output, name) for name in Output.__annotations__)
        return Output(*(np.nan_to_num(Series(self.edges, values).at(instants)) for values in own))


def bill_for(
    tariff: Tariff, power: Series, heat: Series, operation: Operation | None, ledger: Ledger
) -> Bill:
    """Over the span of `power`, leaving out its gaps. `ledger` has the months before it."""
    zone, months = tariff.calendar.zone, []
    for month, start, end in months_between(power.start, power.end, zone):
        months.append(
            _Month(tariff, month, power.between(start, end), heat, operation).bill(ledger)
        )
        year = [one for one in months if one.month.year == month.year]
        whole_year = (
            len(year) == 12 and power.start <= year[0].month.start(zone) and end == month.end(zone)
        )
        short = tariff.fixed.minimum_per_year - sum(_electricity(one.lines) for one in year)
        if whole_year and tariff.fixed.minimum_per_year and short > 0:
            line = Line("fixed", "Up to the year's minimum", 1, "year", short)
            months[-1] = replace(months[-1], lines=(*months[-1].lines, line))
    return Bill(local(power.start, zone), local(power.end, zone), tuple(months))


def _electricity(lines: tuple[Line, ...] | list[Line]) -> float:
    return sum(
        line.amount for line in lines if line.kind in ("energy", "demand", "fixed", "export")
    )


class _Month:
    def __init__(
        self, tariff: Tariff, month: Month, power: Series, heat: Series, operation: Operation | None
    ) -> None:
        self.tariff, self.month, self.operation = tariff, month, operation
        start, end = self.start, self.end = power.start, power.end
        self.price_edges = tariff.cuts(start, end)
        changes = [power.edges, heat.edges_within(start, end), self.price_edges]
        if operation is not None:
            changes.append(operation.edges[(operation.edges > start) & (operation.edges < end)])
        edges = merged(*changes)
        starts = edges[:-1]
        self.output = NOTHING if operation is None else operation.at(starts)
        net, shortfall = (
            power.at(starts) - self.output.power_kw,
            heat.at(starts) - self.output.heat_kw,
        )
        self.net = Series(edges, net)
        self.hours = np.diff(edges) / HOUR * ~np.isnan(net)
        self.bought, self.sold = (
            np.maximum(np.nan_to_num(kw), 0) * self.hours for kw in (net, -net)
        )
        self.boiler_kwh = (
            np.maximum(np.nan_to_num(shortfall), 0) * self.hours / tariff.boiler_efficiency
        )
        self.fuel_kwh = self.output.fuel_kw * self.hours
        self.interval = np.searchsorted(self.price_edges, starts, side="right") - 1
        self.days = float(np.ptp(wall_times(np.array([start, end]), tariff.calendar.zone))) / DAY

    def bill(self, ledger: Ledger) -> MonthBill:
        peak_kw = float(_ANY_TIME.window_means(self.net, self.tariff.calendar)[1].max(initial=0))
        lines = list(self._demand_lines(ledger))
        billed_kw = max(
            [
                peak_kw,
                *(
                    ledger.billed_kw(c, self.month)
                    for c in self.tariff.demand_charges
                    if c.ratchets
                ),
            ]
        )
        lines = [*self._energy_lines(billed_kw), *lines, *self._fixed_lines()]
        fixed, share = self.tariff.fixed, self.days / self.month.days
        least = max(fixed.minimum_per_month * share, fixed.minimum_per_day * self.days)
        if least and _electricity(lines) < least:
            lines.append(
                Line("fixed", "Up to the minimum", share, "month", least - _electricity(lines))
            )
        prices = replace(self.tariff, emissions=None).prices(self.price_edges)[self.interval]
        for name, kwh in (("Boiler gas", self.boiler_kwh), ("Turbine gas", self.fuel_kwh)):
            lines.append(
                Line("gas", name, float(kwh.sum()), "kWh", float(np.sum(kwh * prices.gas)))
            )
        lines += self._turbine_lines()
        emissions_kg = None
        if (emissions := self.tariff.emissions) is not None:
            grid_kg = self.tariff.prices(self.price_edges).grid_kg[self.interval]
            emissions_kg = float(
                np.sum(grid_kg * self.bought + emissions.gas_kg * (self.boiler_kwh + self.fuel_kwh))
            )
            if emissions.price_per_kg:
                lines.append(
                    Line(
                        "carbon",
                        "Carbon",
                        emissions_kg,
                        "kg",
                        emissions.price_per_kg * emissions_kg,
                    )
                )
        shown = tuple(line for line in lines if line.quantity or line.amount)
        return MonthBill(
            self.month,
            shown,
            float(self.bought.sum()),
            float(self.sold.sum()),
            peak_kw,
            emissions_kg,
        )

    def _energy_lines(self, billed_kw: float) -> Iterator[Line]:
        """Tiers go by the month's whole import, of which each period has its share."""
        tariff, total = replace(self.tariff, emissions=None), float(self.bought.sum())
        untiered = (
            tariff.with_tiers_at(lambda tiers: 0.0).prices(self.price_edges).buy[self.interval]
        )
        period_of = tariff.buying_period(self.price_edges[:-1])[self.interval]
        for index, name, buy in [
            (-1, "Energy", tariff.buy),
            *((i, p.name, p.buy) for i, p in enumerate(tariff.periods)),
        ]:
            bought = self.bought * (period_of == index)
            kwh, amount = float(bought.sum()), float(np.sum(bought * untiered))
            if not isinstance(buy, Tiers):
                yield Line("energy", name, kwh, "kWh", amount)
            elif kwh:
                parts = zip(buy.tiers, buy.split(total, self.days, billed_kw), strict=True)
                for number, (tier, part) in enumerate(parts, start=1):
                    own = kwh * part / total
                    yield Line(
                        "energy",
                        f"{name}, tier {number}",
                        own,
                        "kWh",
                        own * (tier.price + amount / kwh),
                    )
        for above_kw, add in tariff.connection.blocks:
            kwh = float(
                np.sum(np.maximum(np.nan_to_num(self.net.values) - above_kw, 0) * self.hours)
            )
            yield Line("energy", f"Import above {above_kw:g} kW", kwh, "kWh", kwh * add)
        reached = tariff.with_tiers_at(lambda tiers: tiers.marginal(total, self.days, billed_kw))
        sell = reached.prices(self.price_edges).without_limits().sell[self.interval]
        yield Line(
            "export", "Export", float(self.sold.sum()), "kWh", 0.0 - float(np.sum(self.sold * sell))
        )

    def _demand_lines(self, ledger: Ledger) -> Iterator[Line]:
        for charge in self.tariff.demand_charges:
            starts, means = charge.window_means(self.net, self.tariff.calendar)
            if not len(means):
                continue
            ledger.raise_peak(charge, self.month, float(means.max()))
            kw = ledger.billed_kw(charge, self.month)
            when = time_text(starts[means.argmax()], self.tariff.calendar.zone)
            name = f"{charge.name}, {'by ratchet' if kw > means.max() else f'at {when}'}"
            yield Line("demand", name, kw, "kW", charge.rate(self.month).cost(kw))

    def _fixed_lines(self) -> Iterator[Line]:
        fixed, share = self.tariff.fixed, self.days / self.month.days
        standby = 0.0 if self.operation is None else fixed.standby_per_month
        for name, quantity, unit, price in (
            (FIXED, share, "month", fixed.per_month),
            (FIXED, self.days, "days", fixed.per_day),
            (STANDBY, share, "month", standby),
        ):
            if price:
                yield Line("fixed", name, quantity, unit, quantity * price)

    def _turbine_lines(self) -> Iterator[Line]:
        if self.operation is None:
            return
        if upkeep := float(np.sum(self.output.maintenance_per_hour * self.hours)):
            yield Line(
                "turbine",
                "Maintenance",
                float(np.sum(self.output.power_kw * self.hours)),
                "kWh",
                upkeep,
            )
        begun = slice(*np.searchsorted(self.operation.edges[:-1], (self.start, self.end)))
        costs = self.operation.one_off_costs[begun]
        yield Line(
            "turbine",
            "Starts, stops and moves",
            float(np.count_nonzero(costs)),
            "moves",
            float(costs.sum()),
        )

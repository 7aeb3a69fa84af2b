"""The prices of a step, and the one function that turns them into its cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cogenplan.core.arrays import Floats, Ints

# Selling at this price costs infinitely much, so a ban needs no case of its own.
FORBIDDEN = -np.inf


@dataclass(frozen=True, eq=False)
class Prices:
    """Per kWh, one entry for each interval. `heat` is the price of the boiler's heat."""

    buy: Floats
    sell: Floats
    gas: Floats
    heat: Floats

    def __getitem__(self, index: Ints | slice) -> Prices:
        return Prices(self.buy[index], self.sell[index], self.gas[index], self.heat[index])

    def with_free_export(self) -> Prices:
        """Forbidden export at a price of zero: what happens when demand falls below a schedule."""
        return Prices(
            self.buy, np.where(self.sell == FORBIDDEN, 0.0, self.sell), self.gas, self.heat
        )

    def power_rate(self, import_kw: Floats) -> Floats:
        """Money per hour for the one net flow at the meter."""
        return np.where(import_kw >= 0, self.buy, self.sell) * import_kw

    def heat_rate(self, shortfall_kw: Floats) -> Floats:
        """Money per hour for the boiler. Spare heat is vented for nothing."""
        return self.heat * np.maximum(shortfall_kw, 0)


@dataclass(frozen=True, eq=False)
class Output:
    """What the plant yields and burns, one entry for each step."""

    power_kw: Floats
    heat_kw: Floats
    fuel_kw: Floats
    maintenance_per_hour: Floats


def step_costs(
    prices: Prices, output: Output, power_kw: Floats, heat_kw: Floats, hours: float
) -> Floats:
    """The cost of each step at the demand `power_kw`, `heat_kw`, without the moves' own costs."""
    return hours * (
        prices.gas * output.fuel_kw
        + output.maintenance_per_hour
        + prices.power_rate(power_kw - output.power_kw)
        + prices.heat_rate(heat_kw - output.heat_kw)
    )

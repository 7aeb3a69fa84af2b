"""The prices of a step, and the one function that turns them into its cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cogenplan.core.arrays import Floats, Ints

# Selling at this price costs infinitely much, so a ban needs no case of its own.
FORBIDDEN = -np.inf


@dataclass(frozen=True)
class Connection:
    """How the cost of the flow at the meter bends, other than at zero."""

    blocks: tuple[tuple[float, float], ...] = ()  # (above this import in kW, add this per kWh)
    import_limit_kw: float = math.inf
    export_limit_kw: float = math.inf

    @property
    def is_plain(self) -> bool:
        return self == Connection()


@dataclass(frozen=True, eq=False)
class Prices:
    """Per kWh, one entry for each interval. `heat` is the price of the boiler's heat."""

    buy: Floats
    sell: Floats
    gas: Floats
    heat: Floats
    grid_kg: Floats  # of CO₂
    connection: Connection

    def __getitem__(self, index: Ints | slice | tuple[slice, None]) -> Prices:
        arrays = (self.buy, self.sell, self.gas, self.heat, self.grid_kg)
        buy, sell, gas, heat, grid_kg = (values[index] for values in arrays)
        return Prices(buy, sell, gas, heat, grid_kg, self.connection)

    @property
    def export_limits_kw(self) -> Floats:
        return np.where(self.sell == FORBIDDEN, 0.0, self.connection.export_limit_kw)

    def without_limits(self) -> Prices:
        """As a bill has it when demand overruns a schedule. Forbidden export earns nothing."""
        sell = np.where(self.sell == FORBIDDEN, 0.0, self.sell)
        return replace(self, sell=sell, connection=Connection(self.connection.blocks))

    def power_rate(self, import_kw: Floats) -> Floats:
        """Money per hour for the one net flow at the meter."""
        connection = self.connection
        rate = np.where(import_kw >= 0, self.buy, self.sell) * import_kw
        if connection.is_plain:
            return rate
        for above_kw, add in connection.blocks:
            rate += add * np.maximum(import_kw - above_kw, 0)
        over_import = import_kw > connection.import_limit_kw
        over_export = -import_kw > connection.export_limit_kw
        return np.where(over_import | over_export, np.inf, rate)

    def heat_rate(self, shortfall_kw: Floats) -> Floats:
        """Money per hour for the boiler. Spare heat is vented for nothing."""
        return self.heat * np.maximum(shortfall_kw, 0)

    def worst_power_rate(self, low_kw: Floats, high_kw: Floats) -> Floats:
        """Over all imports between the two: at one of the ends, or at a kink."""
        worst = np.maximum(self.power_rate(low_kw), self.power_rate(high_kw))
        for kink in (0.0, *(above_kw for above_kw, _ in self.connection.blocks)):
            worst = np.maximum(worst, self.power_rate(np.clip(kink, low_kw, high_kw)))
        return worst

    def worst_heat_rate(self, low_kw: Floats, high_kw: Floats) -> Floats:
        return np.maximum(self.heat_rate(low_kw), self.heat_rate(high_kw))


@dataclass(frozen=True, eq=False)
class Output:
    """What the plant yields and burns, one entry for each step."""

    power_kw: Floats
    heat_kw: Floats
    fuel_kw: Floats
    maintenance_per_hour: Floats


NOTHING = Output(*np.zeros((4, 1)))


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

"""A site's prices over time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.calendar import Calendar
from cogenplan.core.clock import instants_at, time_text, wall_times
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.errors import InputError
from cogenplan.core.series import Series, means_over
from cogenplan.tariff.hours import Hours
from cogenplan.tariff.prices import FORBIDDEN, Prices


@dataclass(frozen=True, eq=False)
class PriceList:
    """Prices per kWh that came from a file, and the name by which errors call it."""

    series: Series
    source: str


Price = float | PriceList
SellPrice = Price | Literal["buy", "forbidden"]


@dataclass(frozen=True, eq=False)
class Period:
    hours: Hours
    buy: Price | None = None
    sell: SellPrice | None = None


@dataclass(frozen=True, eq=False)
class Tariff:
    """Prices are per kWh; for gas, of its lower heating value. A later period wins."""

    calendar: Calendar
    buy: Price
    sell: SellPrice
    gas: Price
    boiler_efficiency: float
    periods: tuple[Period, ...] = ()
    warnings: tuple[str, ...] = ()

    def changes(self, start: int, end: int) -> Ints:
        """`start`, `end` and each instant between them at which a price changes."""
        cuts = self._cuts(start, end)
        prices = self._prices_at(cuts[:-1])
        before, after = prices[:-1], prices[1:]
        changed = ((before != after) & ~(np.isnan(before) & np.isnan(after))).any(axis=1)
        return cuts[np.concatenate(([True], changed, [True]))]

    def prices(self, edges: Ints) -> Prices:
        """The mean prices over each interval of `edges`."""
        cuts = np.union1d(edges, self._cuts(int(edges[0]), int(edges[-1])))
        prices = self._prices_at(cuts[:-1])
        if np.isnan(prices).any():
            row, column = np.argwhere(np.isnan(prices))[0]
            raise self._no_price(int(cuts[row]), int(column))
        buy, sell, gas = np.ascontiguousarray(means_over(cuts, prices, edges).T)
        return Prices(buy, sell, gas, gas / self.boiler_efficiency)

    def priced_until(self, start: int, end: int) -> int:
        """The first instant without a price, or else `end`."""
        if not self._price_lists():
            return end
        cuts = self._cuts(start, end)
        missing = np.isnan(self._prices_at(cuts[:-1])).any(axis=1)
        return int(cuts[missing.argmax()]) if missing.any() else end

    def _price_lists(self) -> list[PriceList]:
        periodic = [price for period in self.periods for price in (period.buy, period.sell)]
        return [p for p in (self.buy, self.sell, self.gas, *periodic) if isinstance(p, PriceList)]

    def _cuts(self, start: int, end: int) -> Ints:
        found = [listed.series.edges_within(start, end) for listed in self._price_lists()]
        if self.periods:
            bounds = {b for p in self.periods for b in (p.hours.from_second, p.hours.to_second)}
            # Every quarter hour too, since a clock change can jump over a period's bound.
            found.append(np.arange(start - start % (HOUR // 4), end, HOUR // 4))
            midnights = np.arange(start // DAY - 1, end // DAY + 2) * DAY
            wall = np.add.outer(midnights, [0, *bounds]).ravel()
            found += instants_at(wall, self.calendar.zone)
        return np.unique(np.clip(np.concatenate([[start, end], *found]), start, end))

    def _prices_at(self, instants: Ints) -> Floats:
        """A row of buy, sell and gas for each instant."""
        wall = wall_times(instants, self.calendar.zone)
        buy, sell = _values(self.buy, instants), _values(self.sell, instants)
        follows = np.full(len(instants), self.sell == "buy")
        for period in self.periods:
            inside = period.hours.covers(wall, self.calendar)
            if period.buy is not None:
                buy[inside] = _values(period.buy, instants[inside])
            if period.sell is not None:
                sell[inside] = _values(period.sell, instants[inside])
                follows[inside] = period.sell == "buy"
        return np.column_stack((buy, np.where(follows, buy, sell), _values(self.gas, instants)))

    def _no_price(self, instant: int, column: int) -> InputError:
        zone = self.calendar.zone
        key = ("electricity.buy", "electricity.sell", "gas.price")[column]
        lacking = [p for p in self._price_lists() if np.isnan(p.series.at(np.array([instant]))[0])]
        own = (self.buy, self.sell, self.gas)[column]
        listed = own if isinstance(own, PriceList) and own in lacking else lacking[0]
        return InputError(
            f"{listed.source} ({key}) has no price for {time_text(instant, zone)}; it runs from "
            f"{time_text(listed.series.start, zone)} to {time_text(listed.series.end, zone)}. "
            "Add the missing prices, or choose a time that it covers."
        )


def _values(price: SellPrice, instants: Ints) -> Floats:
    if isinstance(price, PriceList):
        return price.series.at(instants)
    return np.full(len(instants), FORBIDDEN if isinstance(price, str) else float(price))

"""Numbers that are possible but were probably meant in another unit."""

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.core.durations import duration_text
from cogenplan.core.timegrid import TimeGrid
from cogenplan.forecast.forecast import Forecast
from cogenplan.site.site import Site
from cogenplan.tariff.prices import Prices
from cogenplan.tariff.tariff import Tariff


def likely_slips(site: Site, prices: Prices, forecast: Forecast) -> tuple[str, ...]:
    """Each is judged by a ratio, so that it holds in any currency."""
    found = []
    gas, buy = float(np.abs(prices.gas).mean()), float(np.abs(prices.buy).mean())
    sell = float(np.abs(prices.without_limits().sell).mean())
    for key, price in (("buy", buy), ("sell", sell)):
        if gas and price > 60 * gas:
            found.append(
                f"electricity.{key} is {price:.4g} per kWh, {price / gas:,.0f} times the price of "
                'gas. Is it per MWh or in cents? Give it per kWh; for a file, set per = "MWh".'
            )
    if buy and gas > 6 * buy and gas > 6 * float(prices.buy.max()):
        found.append(
            f"Gas at {gas:.4g} per kWh costs {gas / buy:,.0f} times as much as electricity. "
            "Check gas.per, and that neither price is in cents or per MWh."
        )
    for name, demand, most in (
        ("Power", forecast.power.mean, site.plant.most_power_kw),
        ("Heat", forecast.heat.mean, site.plant.most_heat_kw),
    ):
        peak = float(np.abs(demand).max())
        if most > 0 and (peak > 100 * most or (name == "Power" and 0 < peak < most / 200)):
            found.append(
                f"{name} demand peaks at {peak:,.4g} kW beside a turbine of {most:,.0f} kW. "
                f"Is it in {'W or Wh' if peak > most else 'MW or MWh'}? Check its unit and scale."
            )
    if forecast.heat.mean.min() < 0:
        found.append("Heat demand is negative at times, and counts as none. Check its sign.")
    if forecast.heat.mean.any():
        found += site.keys.boiler.warnings()
    return tuple(found)


def averaging_warnings(tariff: Tariff, grid: TimeGrid, demand_edges: Ints) -> tuple[str, ...]:
    """A long step hides what demand and prices do within it."""
    if grid.step_seconds <= 60:
        return ()
    changes = np.concatenate((demand_edges, tariff.changes(grid.start, grid.end)))
    inside = changes[(changes > grid.start) & (changes < grid.end)]
    if not ((inside - grid.start) % grid.step_seconds).any():
        return ()
    return (
        f"Demand or prices change within the turbine's step of {duration_text(grid.step_seconds)} "
        "and count with their mean, which hides brief imports and exports. Give the turbine "
        "shorter holding moves to see them.",
    )

"""Where a month's peaks and tiers are likely to end up, for a plan to start from."""

from dataclasses import astuple

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.core.clock import wall_times
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.months import Month
from cogenplan.core.series import Series
from cogenplan.dispatch.schedule import turbine_output
from cogenplan.forecast.history import History, known_between
from cogenplan.plant.plant import Plant
from cogenplan.tariff.charges import DemandCharge
from cogenplan.tariff.prices import Prices
from cogenplan.tariff.tariff import Tariff

_WEEK = 7 * DAY


def likely_peak_kw(
    charge: DemandCharge, month: Month, now: int, history: History, tariff: Tariff, plant: Plant
) -> float:
    """The import that the rest of the month will reach in spite of the plant, or had better.

    It errs low: aiming too low costs a few running hours, and aiming too high the charge itself.
    """
    calendar = tariff.calendar
    start, end = max(now, month.start(calendar.zone)), month.end(calendar.zone)
    edges, counts = charge.windows(start, min(end, start + _WEEK), calendar)
    weeks_back = -((now - int(edges[-1])) // _WEEK) * _WEEK
    known = known_between(history.power, int(edges[0]) - weeks_back, now)
    demand = known.means(edges - weeks_back)
    counts &= ~np.isnan(demand)
    if not counts.any():
        return 0.0
    day = wall_times(edges[:-1], calendar.zone)[counts] // DAY
    daily_peaks = np.maximum.reduceat(
        demand[counts], np.flatnonzero(np.diff(day, prepend=-1 + day[0]))
    )
    beyond_plant = max(float(np.median(daily_peaks)) - plant.most_power_kw, 0.0)

    # Each kW less needs the plant in more windows. Stop where those cost more than the kW saves.
    past = edges - weeks_back
    if plant.most_power_kw <= 0 or tariff.priced_until(int(past[0]), int(past[-1])) < past[-1]:
        return beyond_plant
    prices, heat = tariff.prices(past), history.heat or Series.constant(0.0, 0, 1)
    heat_kw = np.nan_to_num(known_between(heat, int(past[0]), now).means(past))
    extra = np.maximum(_own_price(plant, prices, heat_kw) - prices.buy, 0)
    loss_per_kw = (extra * np.diff(edges) / HOUR)[counts] * max((end - start) / _WEEK, 1)
    order = np.argsort(-demand[counts])
    too_dear = np.cumsum(loss_per_kw[order]) > charge.rate(month).marginal(beyond_plant)
    return float(demand[counts][order][too_dear].max(initial=beyond_plant))


def _own_price(plant: Plant, prices: Prices, heat_kw: Floats) -> Floats:
    """Of a kWh at full power, less the worth of the heat that is used."""
    made = np.zeros(4)
    for turbine in (unit.turbine for unit in plant.units):
        full = int(np.argmax(turbine.power_kw - 1e-2 * turbine.fuel_kw))
        output = turbine_output(turbine, np.array([full]), 1.0)
        made += np.concatenate(astuple(output))
    power_kw, own_heat_kw, fuel_kw, upkeep = made
    cost = prices.gas * fuel_kw + upkeep - prices.heat * np.clip(heat_kw, 0, own_heat_kw)
    return np.asarray(cost / max(power_kw, 1e-9))


def at_likely_tier(tariff: Tariff, month: Month, mean_kw: float, peak_kw: float) -> Tariff:
    """With each tiered price at what the month's last kWh will cost."""
    kwh = max(mean_kw, 0) * 24 * month.days
    return tariff.with_tiers_at(lambda tiers: tiers.marginal(kwh, month.days, peak_kw))


def recent_demand(history: History, now: int) -> tuple[float, float] | None:
    """The mean and the highest power demand of the last four weeks."""
    series = known_between(history.power, now - 4 * _WEEK, now)
    known = ~np.isnan(series.values)
    if not known.any():
        return None
    mean = np.average(series.values[known], weights=np.diff(series.edges)[known])
    return float(mean), float(series.values[known].max())

"""Where a month's peaks and tiers are likely to end up, for a plan to start from."""

import numpy as np

from cogenplan.core.clock import wall_times
from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.months import Month
from cogenplan.core.series import Series
from cogenplan.forecast.history import History, known_between
from cogenplan.plant.turbine import Turbine
from cogenplan.tariff.charges import DemandCharge
from cogenplan.tariff.tariff import Tariff

_WEEK = 7 * DAY


def likely_peak_kw(
    charge: DemandCharge, month: Month, now: int, history: History, tariff: Tariff, turbine: Turbine
) -> float:
    """The import that the rest of the month will reach in spite of the turbine, or had better.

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
    full = int(np.argmax(turbine.power_kw - 1e-2 * turbine.fuel_kw))
    beyond_turbine = float(np.median(daily_peaks)) - float(turbine.power_kw.max())

    # Each kW less needs the turbine in more windows. Stop where those cost more than the kW saves.
    past = edges - weeks_back
    if turbine.power_kw[full] <= 0 or tariff.priced_until(int(past[0]), int(past[-1])) < past[-1]:
        return max(beyond_turbine, 0.0)
    prices, heat = tariff.prices(past), history.heat or Series.constant(0.0, 0, 1)
    useful_kw = np.clip(
        np.nan_to_num(known_between(heat, int(past[0]), now).means(past)), 0, turbine.heat_kw[full]
    )
    own_price = (prices.gas * turbine.fuel_kw[full] - prices.heat * useful_kw) / turbine.power_kw[
        full
    ]
    loss = (
        np.maximum(own_price + turbine.maintenance_per_kwh - prices.buy, 0) * np.diff(edges) / HOUR
    )
    order = np.argsort(-demand[counts])
    too_dear = np.cumsum(loss[counts][order]) * max((end - start) / _WEEK, 1) > charge.rate(
        month
    ).marginal(max(beyond_turbine, 0))
    return max(beyond_turbine, float(demand[counts][order][too_dear].max(initial=0.0)))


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

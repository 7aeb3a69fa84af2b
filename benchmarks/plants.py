"""Larger plants of C65s, for a day at 15 s steps"""

import numpy as np

import cogenplan as cp
from benchmarks import year
from benchmarks.day import site_keys
from benchmarks.measure import once, print_table, time_text

STORE = {"capacity_kwh": 300, "charge_kw": 100, "discharge_kw": 100, "loss_per_hour": 0.005}
CHARGE = {"demand_charges": [{"per_kw": 18}]}
# Name, units, and what else the site has.
PLANTS = [
    *((f"{count} C65", count, {}) for count in (1, 3, 10, 30)),
    ("1 C65 and a store", 1, {"store": True}),
    ("10 C65 and a store", 10, {"store": True}),
    ("10 C65, demand charge", 10, {"charge": True}),
    ("1 C65, 16 h on at least", 1, {"min_on_time": "16h"}),
]


def keys_of(count, store=False, charge=False, **turbine):
    keys = site_keys(count=count, **turbine)
    if store:
        sizes = ("capacity_kwh", "charge_kw", "discharge_kw")
        keys["heat_store"] = STORE | {size: count * STORE[size] for size in sizes}
    if charge:
        keys["electricity"] |= CHARGE
    return keys


def plans(count, extras, method):
    """Over four days of the year, the longest time and the widest gap."""
    site, seconds, gaps = cp.load_site(keys_of(count, **extras)), [], []
    for day in ("2023-01-18", "2023-04-19", "2023-07-19", "2023-10-21"):
        frame = year.demand().loc[day] * count
        frame[["power_sd_kw", "heat_sd_kw"]] = 0.1 * frame.to_numpy()
        forecast = cp.Forecast.from_frame(frame)
        took, plan = once(lambda own=forecast: cp.plan(site, forecast=own, method=method))
        seconds.append(took)
        gaps.append(1 - plan.lower_bound / plan.objective)
    return f"{time_text(max(seconds))}, gap {np.max(gaps):.2%}"


def live_day(count, extras):
    history = cp.History.from_frame(year.demand(days=40) * count)
    site = cp.load_site(keys_of(count, **extras), history=history)
    return time_text(once(lambda: cp.backtest(site, "2023-02-01", "2023-02-01", ["live"]))[0])


def run():
    methods = ("nominal", "expected")
    for method in methods:  # compiles and imports
        plans(2, {"speeds": 4, "valve_positions": 2}, method)
    rows = (
        (name, *(plans(*plant, method) for method in methods), live_day(*plant))
        for name, *plant in PLANTS
    )
    print_table(("Plant", *methods, "A day's backtest of `live`"), rows)

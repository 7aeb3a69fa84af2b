"""Larger plants of C65s, for a day at 15 s steps"""

import numpy as np

import cogenplan as cp
from benchmarks import year
from benchmarks.day import site_keys
from benchmarks.measure import once, print_table, time_text

STORE = {"capacity_kwh": 300, "charge_kw": 100, "discharge_kw": 100, "loss_per_hour": 0.005}
PLANTS = [
    *((f"{count} C65", {"count": count}, None) for count in (1, 3, 10, 30)),
    ("1 C65 and a store", {}, STORE),
    ("10 C65 and a store", {"count": 10}, {k: v * (10 if v > 1 else 1) for k, v in STORE.items()}),
    ("1 C65, 16 h on at least", {"min_on_time": "16h"}, None),
]


def cells(turbine, store, method):
    """Over four days of the year, the longest time and the widest gap."""
    keys = site_keys(**turbine) | ({"heat_store": store} if store else {})
    site, seconds, gaps = cp.load_site(keys), [], []
    for day in ("2023-01-18", "2023-04-19", "2023-07-19", "2023-10-21"):
        frame = year.demand().loc[day] * turbine.get("count", 1)
        frame[["power_sd_kw", "heat_sd_kw"]] = 0.1 * frame.to_numpy()
        forecast = cp.Forecast.from_frame(frame)
        took, plan = once(lambda own=forecast: cp.plan(site, forecast=own, method=method))
        seconds.append(took)
        gaps.append(1 - plan.lower_bound / plan.objective)
    return f"{time_text(max(seconds))}, gap {np.max(gaps):.2%}"


def run():
    methods = ("nominal", "expected")
    for method in methods:  # compiles and imports
        cells({"speeds": 4, "valve_positions": 2, "count": 2}, None, method)
    rows = ((name, *(cells(*plant, method) for method in methods)) for name, *plant in PLANTS)
    print_table(("Plant", *methods), rows)

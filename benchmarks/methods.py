"""Each method on the paper's day, measured in nominal plans

`python -m benchmarks.methods FOLDER` does the same for a folder's site.toml and forecast.csv.
"""

import sys
from pathlib import Path

import cogenplan as cp
from benchmarks import day
from benchmarks.measure import peak_megabytes, print_table, ratio_text, time_text, warm

METHODS = ("nominal", "box", "expected", "mixed", "budget")


def run():
    site, columns = cp.load_site(day.site_keys()), []
    for every in day.INPUTS.values():
        forecasts = dict.fromkeys(METHODS, day.forecast(every))
        columns.append(timings(site, forecasts | {"expected": day.forecast(every, scenarios=30)}))
    print_table(["Method", *day.INPUTS], zip(METHODS, *columns, strict=True))
    charges = [{"per_kw": 18}, {"per_kw": 9, "from": "16:00", "to": "21:00"}]
    keys = day.site_keys()
    keys["electricity"]["demand_charges"] = charges
    site = cp.load_site(keys)
    rows = [["nominal"], ["expected"]]
    for every in day.INPUTS.values():
        for row, forecast in zip(
            rows, (day.forecast(every), day.forecast(every, scenarios=30)), strict=True
        ):
            seconds, plan = warm(lambda m=row[0], f=forecast: cp.plan(site, forecast=f, method=m))
            gap = 1 - plan.lower_bound / plan.objective
            row.append(f"{time_text(seconds)}, sweeps: {plan.sweeps}, gap {gap:.1%}")
    print()
    print_table(["With two demand charges", *day.INPUTS], rows)
    print("\n`expected` has 30 scenarios. `budget` uses two threads.")


def timings(site, forecasts):
    runs = [warm(lambda m=m: cp.plan(site, forecast=forecasts[m], method=m)) for m in METHODS]
    return [
        f"{time_text(seconds)} ({ratio_text(seconds / runs[0][0])}), sweeps: {plan.sweeps}"
        for seconds, plan in runs
    ]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    own = dict.fromkeys(METHODS, cp.read_forecast(folder / "forecast.csv"))
    found = timings(cp.load_site(folder / "site.toml"), own)
    print_table(["Method", folder.name], zip(METHODS, found, strict=True))
    print(f"\nPeak memory: {peak_megabytes():.0f} MB")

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

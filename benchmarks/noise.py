"""Two weeks of one-minute demand with noise, and the same as hourly means"""

import cogenplan as cp
from benchmarks import year
from benchmarks.measure import print_table

STRATEGIES = ("perfect", "expected", "rolling", "live", "power-led")


def run():
    minutes = year.demand(minutes=1, days=74)
    columns = []
    for frame in (minutes, minutes.resample("1h").mean()):
        ran = cp.backtest(year.site(frame), "2023-03-02", "2023-03-15", STRATEGIES).strategies
        columns.append([describe(ran[name]) for name in STRATEGIES])
    print_table(
        ["Strategy", "One-minute demand", "Its hourly means"],
        zip(STRATEGIES, *columns, strict=True),
    )
    print("\nEach cell: the excess removed, the starts, and the moves for each running hour.")


def describe(outcome):
    moves = outcome.changes / outcome.running_hours
    return f"{outcome.excess_removed:.2f}, {outcome.starts}, {moves:.0f}"

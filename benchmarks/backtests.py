"""Backtests of one site from 15 January to 31 December"""

import cogenplan as cp
from benchmarks import year
from benchmarks.measure import in_own_process, once, print_table, ratio_text, time_text


def run():
    rows = []
    for name, strategies in (
        ("`perfect` and `reference` alone", []),
        ("and `expected`", ["expected"]),
        ("and `live`", ["live"]),
    ):
        seconds, megabytes = in_own_process(whole_year, strategies)
        rows.append((name, time_text(seconds), f"{megabytes:.0f} MB"))
    print_table(["Strategies", "Time", "Peak memory"], rows)

    sites = [year.site(year.demand(seed=seed)) for seed in range(4)]
    one, two = (
        once(
            lambda n=jobs: cp.backtest_portfolio(
                sites, "2023-01-15", "2023-06-30", ["expected"], jobs=n
            )
        )[0]
        for jobs in (1, 2)
    )
    print(
        f"\nFour sites to 30 June: {time_text(one)} in one job, "
        f"{time_text(two)} in two ({ratio_text(one / two)})."
    )


def whole_year(strategies):
    site = year.site(year.demand())
    return once(lambda: cp.backtest(site, "2023-01-15", "2023-12-31", strategies))[0]

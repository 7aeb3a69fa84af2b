"""The page of a year's backtest with eight strategies"""

import tempfile
from pathlib import Path

import cogenplan as cp
from benchmarks import year
from benchmarks.day import site_keys
from benchmarks.measure import once, time_text
from cogenplan.report.backtest_pages import backtest_page
from tests.browser import chromium

STRATEGIES = ("grid-only", "power-led", "heat-led", "nominal", "box", "expected")


def run():
    # A coarse map makes the backtest quick, and the page no smaller.
    keys = site_keys(speeds=8, valve_positions=4) | {"planning": {"forecaster": "window"}}
    site = cp.load_site(keys, history=cp.History.from_frame(year.demand(days=380)))
    backtest = cp.backtest(site, "2023-01-15", "2024-01-14", STRATEGIES)
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path, page = Path(folder) / "report.html", browser.new_page()
        path.write_text(backtest_page(backtest), encoding="utf-8")
        seconds, _ = once(lambda: (page.goto(path.as_uri()), page.wait_for_selector("body.drawn")))
        print(f"{path.stat().st_size / 1e6:.1f} MB, loaded and drawn in {time_text(seconds)}.")

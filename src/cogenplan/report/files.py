"""The text of the files that a result is saved as."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.backtest.result import Portfolio
from cogenplan.core.arrays import Ints
from cogenplan.core.clock import local, utc_offsets
from cogenplan.core.files import json_text
from cogenplan.dispatch.plan import Plan
from cogenplan.dispatch.schedule import Schedule
from cogenplan.report.backtest_pages import portfolio_pages
from cogenplan.report.pages import plan_page


def plan_files(plan: Plan) -> Iterator[tuple[str, str]]:
    yield "schedule.csv", schedule_csv(plan.path, plan.modes)
    yield "summary.json", json_text(plan.summary())
    yield "report.html", plan_page(plan)


def portfolio_files(portfolio: Portfolio) -> Iterator[tuple[str, str]]:
    """A folder for each site. Days planned alone follow each other in one file."""
    for site, entries in groupby(portfolio.backtests, key=lambda backtest: backtest.site):
        backtests = sorted(entries, key=lambda backtest: backtest.actuals.period.first)
        for name in backtests[0].strategies:
            first, *rest = (schedule_csv(replace(one.strategies[name].path)) for one in backtests)
            yield f"{site}/{name}.csv", first + "".join(text.partition("\n")[2] for text in rest)
    yield "summary.json", json_text(portfolio.summary())
    yield from portfolio_pages(portfolio)


def schedule_csv(schedule: Schedule, modes: list[str] | None = None) -> str:
    moves, repeats, instants = schedule.rows()
    count, paid = len(schedule.turbine.cost), repeats * (schedule.turbine.cost[moves] != 0)
    distinct, which = np.unique(paid * count + moves, return_inverse=True)
    columns = schedule.turbine.columns(distinct % count, distinct // count)
    cells = [",".join(map(csv_cell, row)) for row in zip(*columns.values(), strict=True)]
    stamps = _stamps(instants, schedule.zone)
    rows = zip(stamps, stamps[1:], which.tolist(), strict=False)
    lines = [",".join(("start", "end", *columns))]
    lines += (f"{start},{end},{cells[move]}" for start, end, move in rows)
    if modes is not None:
        lines = [f"{line},{mode}" for line, mode in zip(lines, ["mode", *modes], strict=True)]
    return "\n".join((*lines, ""))


def csv_cell(value: str | float) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    if not isinstance(value, str):
        return "" if np.isnan(value) else f"{value:.12g}"
    text = "'" + value if value.startswith(("=", "+", "-", "@")) else value
    # A semicolon or a tab separates cells in some locales.
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;\t"\r\n') else text


def _stamps(instants: Ints, zone: ZoneInfo) -> list[str]:
    offsets = utc_offsets(instants, zone)
    distinct, first = np.unique(offsets, return_index=True)
    suffix = {
        o: local(instants[i], zone).isoformat()[19:] for o, i in zip(distinct, first, strict=True)
    }
    wall = (instants + offsets).astype("datetime64[s]").astype(str).tolist()
    return [text + suffix[offset] for text, offset in zip(wall, offsets.tolist(), strict=True)]

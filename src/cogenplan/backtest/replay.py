"""Run a controller through history, showing it nothing before its time."""

from collections.abc import Callable

import numpy as np

from cogenplan.backtest.period import Actuals
from cogenplan.control.controller import Controller, Reading, Situation
from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.series import Series, weighted_sum
from cogenplan.core.timegrid import TimeGrid
from cogenplan.dispatch.fleet.duty import Condition
from cogenplan.dispatch.schedule import Schedule
from cogenplan.forecast.history import History


def replay(
    controller: Controller,
    actuals: Actuals,
    reached: Callable[[int], None],
) -> Ints:
    """The moves that it makes. `reached` is told the steps done so far."""
    site, grid, state = actuals.site, actuals.grid, actuals.first_state
    turbine, history, ledger = site.plant.lead, site.history, actuals.opening_ledger()
    metered = site.tariff.goes_by_month
    changes, readings = _readings(history, grid)
    step, parts, past = 0, [], Condition(state)
    while step < grid.steps:
        run = int(np.searchsorted(changes, step, side="right")) - 1
        silent = np.isnan(readings[run]).any()
        reading = None if silent else Reading(*readings[run].tolist())
        moves = controller.next_moves(
            Situation(grid.instant(step), state, history, ledger, reading, past)
        )
        news_at = int(changes[run + 1]) if controller.uses_readings else grid.steps
        ends = step + np.cumsum(turbine.steps[moves[: news_at - step]])
        count = min(int(np.searchsorted(ends, news_at)) + 1, len(ends))
        parts.append(moves[:count].astype(np.int32))
        if metered:
            edges = grid.start + np.append(step, ends[:count]) * grid.step_seconds
            made = Series(edges, turbine.power_kw[moves[:count]])
            ledger.record(
                weighted_sum([history.power.between(made.start, made.end), made], (1, -1))
            )
        if site.plant.features:
            span = TimeGrid(grid.instant(step), grid.step_seconds, int(ends[count - 1]) - step)
            past = past.after(Schedule(turbine, span, site.zone, moves[:count]))
        step, state = int(ends[count - 1]), int(turbine.target[moves[count - 1]])
        reached(min(step, grid.steps))
    return np.concatenate(parts, dtype=np.int64)


def _readings(history: History, grid: TimeGrid) -> tuple[Ints, Floats]:
    """The steps at which the demand of the step before changes, and that demand. Gaps stay NaN."""
    before = TimeGrid(grid.instant(-1), grid.step_seconds, grid.steps)
    demands = (history.power, history.heat or Series.constant(0.0, before.start, before.end))
    changes = before.run_bounds(series.edges for series in demands)
    edges = before.start + changes * before.step_seconds
    return changes, np.column_stack([series.means(edges) for series in demands])

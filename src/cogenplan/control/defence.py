"""Demand charges and limits as prices that a single sweep can steer by."""

import numpy as np

from cogenplan.control.controller import Situation
from cogenplan.core.durations import HOUR
from cogenplan.dispatch.peaks import Peak
from cogenplan.dispatch.pressure import Hinge, Pressure
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.worth import scenarios_of

_WATCH_SECONDS = 60


def defence(problem: Problem, *, situation: Situation, this_window: bool) -> Pressure:
    """Import above a paid peak costs as if its hour set the month's new peak.

    With `this_window`, the window under way gets what is left of its allowance, at its own price.
    """
    step = problem.grid.step_seconds
    scenarios = np.sort(scenarios_of(problem.forecast.power), axis=1)
    firsts, now, hinges = problem.run_bounds[:-1], problem.grid.steps_until(situation.now), []
    for peak in problem.peaks:
        cap, window = _cap(peak, situation), peak.charge.window_seconds
        caps = np.full(len(firsts), cap)
        price = peak.covers(firsts) * peak.rate.marginal(cap) * min(step / max(window, HOUR), 1)
        if this_window and (left := _steps_left(peak, now)):
            used, seconds = situation.ledger.window_so_far(peak.charge, situation.now)
            inside = firsts < now + left
            caps[inside] = cap + (cap * seconds - used) / (left * step)
            price[inside] = peak.rate.marginal(cap) * min(step / window, 1)
        hinges.append(Hinge(scenarios - caps[:, None], price))
    return Pressure(hinges=tuple(hinges))


def window_ends(problem: Problem, now: int) -> list[int]:
    """Of the windows under way that count."""
    step = problem.grid.steps_until(now)
    return [
        problem.grid.instant(step + left) for p in problem.peaks if (left := _steps_left(p, step))
    ]


def next_look(problem: Problem, situation: Situation, import_kw: float) -> int | None:
    """When to work the allowance out again, if the import so far or of now leaves the cap."""
    step = problem.grid.steps_until(situation.now)
    for peak in problem.peaks:
        if _steps_left(peak, step):
            used, seconds = situation.ledger.window_so_far(peak.charge, situation.now)
            cap = _cap(peak, situation) + 1e-6
            if import_kw > cap or used > cap * seconds:
                return situation.now + _WATCH_SECONDS
    return None


def _cap(peak: Peak, situation: Situation) -> float:
    return max(peak.paid_kw, situation.ledger.billed_kw(peak.charge, peak.month))


def _steps_left(peak: Peak, step: int) -> int:
    """In the window under way; 0 if it does not count."""
    if not peak.covers(np.array([step]))[0]:
        return 0
    return int(peak.windows[np.searchsorted(peak.windows, step, side="right")]) - step

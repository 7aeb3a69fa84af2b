"""Demand charges relaxed into a price on the turbine's power in each stretch of windows.

A peak is at least any weighted mean of its windows, so any such weights give a lower bound in one
sweep. They come from a guess of the best output: a soft maximum of the import that it leaves. Each
round moves the guess towards the sweep's answer, in ever smaller strides.
"""

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.dispatch.peaks import Peak
from cogenplan.dispatch.pressure import Pressure
from cogenplan.dispatch.shaving import Shaving

_GOOD_ENOUGH = 2e-4
_LAST_STRIDE = 1e-3  # of the first


def search_prices(shaving: Shaving, lowest_kw: Floats, rounds: int) -> None:
    """`lowest_kw[peak, case]` is what no schedule gets below."""
    problem, demand = shaving.problem, shaving.demand
    steps, most_kw = np.diff(problem.run_bounds), max(float(problem.turbine.power_kw.max()), 1e-9)
    stretches = [_stretches(peak, problem.run_bounds) for peak in problem.peaks]
    unavoidable = sum(
        np.mean([p.cost(kw) for kw in low]) for p, low in zip(problem.peaks, lowest_kw, strict=True)
    )
    guess = np.full(len(steps), most_kw / 2)

    def stretch_means(stretch: Ints, values: Floats) -> Floats:
        own = np.flatnonzero(stretch >= 0)
        firsts = np.flatnonzero(np.diff(stretch[own], prepend=-1))
        sums = np.add.reduceat(values[own] * steps[own, None], firsts)
        return np.asarray(sums / np.add.reduceat(steps[own], firsts)[:, None])

    for round_number in range(rounds):
        if shaving.is_within(_GOOD_ENOUGH):
            return
        stride = 0.3 * most_kw * _LAST_STRIDE ** (round_number / rounds)
        reward, constant = np.zeros(len(steps)), float(unavoidable)
        for peak, stretch, low in zip(problem.peaks, stretches, lowest_kw, strict=True):
            if stretch.max() < 0:
                continue
            over = stretch_means(stretch, demand) - low
            excess = (over - stretch_means(stretch, guess[:, None])) / (stride / 2)
            top = np.maximum(excess.max(axis=0), 0)
            weights = np.exp(np.maximum(excess - top, -60))
            weights /= weights.sum(axis=0) + np.exp(-np.minimum(top, 60))
            weights *= max(peak.rate.least_price(float(low.min())), 0) / demand.shape[1]
            constant += float(np.sum(weights * over))
            own = stretch >= 0
            reward[own] += (weights.sum(axis=1) / np.bincount(stretch[own], steps[own]))[
                stretch[own]
            ]
        found = shaving.sweep(Pressure(reward=reward))
        assert found is not None  # a price rules nothing out
        shaving.lower_bound = max(shaving.lower_bound, found[1] + constant)
        answer = np.add.reduceat(found[0].output.power_kw, problem.run_bounds[:-1]) / steps
        guess += np.clip(answer - guess, -stride, stride)

    if not shaving.is_within(_GOOD_ENOUGH):
        left = [
            np.where(covered[:, None], demand - guess[:, None], 0).max(axis=0)
            for covered in shaving.covered
        ]
        shaving.sweep_under(np.maximum(left, lowest_kw))


def _stretches(peak: Peak, run_bounds: Ints) -> Ints:
    """Each run's stretch, or -1. A stretch is whole runs and whole windows, all of which count."""
    bounds = np.intersect1d(peak.windows, run_bounds)
    stretch = np.searchsorted(bounds, run_bounds[:-1], side="right") - 1
    counts = peak.covers(run_bounds[:-1]) & (stretch >= 0) & (stretch < len(bounds) - 1)
    return np.where(counts, np.cumsum(counts & (np.diff(stretch, prepend=-2) > 0)) - 1, -1)

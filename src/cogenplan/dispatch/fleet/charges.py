"""Demand charges on a plant's import: their cost by the peak, and caps for one unit to keep to."""

import numpy as np

from cogenplan.core.arrays import Floats
from cogenplan.dispatch.methods import Method
from cogenplan.dispatch.peaks import Peak
from cogenplan.dispatch.pressure import Hinge, Pressure
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.shaving import peak_demand, peaks_kw


def caps_at(problem: Problem, method: Method, power_kw: Floats) -> Floats:
    """[peak, case]: the import that is paid for once the plant yields this in each step."""
    paid = np.array([[peak.paid_kw] for peak in problem.peaks])
    return np.asarray(np.maximum(peaks_kw(problem, peak_demand(problem, method), power_kw), paid))


def under_caps(caps_kw: Floats, method: Method, problem: Problem) -> Pressure:
    """Each step above its cap costs as if its window set the peak."""
    demand, firsts, hinges = peak_demand(problem, method), problem.run_bounds[:-1], []
    for peak, caps in zip(problem.peaks, caps_kw, strict=True):
        weight = min(problem.grid.step_seconds / peak.charge.window_seconds, 1)
        price = peak.covers(firsts) * peak.rate.marginal(float(caps.mean())) * weight
        hinges.append(Hinge(np.sort(demand - caps, axis=1), price))
    return Pressure(hinges=tuple(hinges))


def bends_of(peak: Peak, low_kw: Floats, high_kw: Floats) -> tuple[Floats, Floats]:
    """For each case, the peaks between the two at which the charge bends, and its share there."""
    limits = [tier.limit(1.0, 0.0) for tier in peak.rate.tiers]
    kw = np.sort(np.clip([-np.inf, *limits, np.inf], low_kw[:, None], high_kw[:, None]), axis=1)
    return kw, np.vectorize(peak.cost, otypes=[float])(kw) / len(kw)


def window_means(peak: Peak, by_step: Floats) -> Floats:
    """Along the first axis."""
    first, last = peak.windows[0], peak.windows[-1]
    sums = np.add.reduceat(by_step[first:last], peak.windows[:-1] - first)
    return np.asarray((sums.T / np.diff(peak.windows)).T)

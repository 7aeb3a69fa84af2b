"""Compiled rows: one step's cost for every slot, as each method sees it.

These are `tariff.prices.step_costs` again, made fast; tests hold them to it. `rates` has a row
for each run: money per kW and step for buying, selling, boiler heat, gas and maintenance.
`demand` has one too, with power's columns first and heat's after them.
"""

import numpy as np
from numpy.typing import NDArray

from cogenplan.core.arrays import Floats
from cogenplan.dispatch.compiled import kernel

_TILE = 1024  # slots whose outputs stay in the fastest cache from one run to the next


@kernel
def _flow(shortfall: float, buy: float, sell: float) -> float:
    return (buy if shortfall >= 0 else sell) * shortfall


@kernel
def _higher(a: float, b: float) -> float:
    return b if b > a else a


@kernel
def _worst(output: float, low: float, high: float, buy: float, sell: float, rising: bool) -> float:
    if rising:  # the paper's case: cost rises with demand
        return _flow(high - output, buy, sell)
    ends = _higher(_flow(low - output, buy, sell), _flow(high - output, buy, sell))
    return _higher(ends, 0.0) if (low <= output) & (output <= high) else ends


@kernel
def _or_infinite(cost: float) -> float:
    """A slot without a move has NaN outputs, and so a NaN cost."""
    return cost if cost < np.inf else np.inf


@kernel
def nominal_rows(outputs: Floats, rates: Floats, demand: Floats, rows: Floats) -> None:
    """`demand`: the mean."""
    for first in range(0, rows.shape[1], _TILE):
        power, heat, fuel = outputs[0, first:], outputs[1, first:], outputs[2, first:]
        for run in range(len(rows)):
            buy, sell, boiler, gas, upkeep = rates[run]
            power_kw, heat_kw = demand[run]
            row = rows[run, first : first + _TILE]
            for s in range(len(row)):
                cost = gas * fuel[s] + upkeep * power[s] + _flow(power_kw - power[s], buy, sell)
                row[s] = _or_infinite(cost + boiler * _higher(0.0, heat_kw - heat[s]))


@kernel
def mixed_rows(
    outputs: Floats, rates: Floats, demand: Floats, threshold: float, spikes: bool, rows: Floats
) -> None:
    """The bias cost where the spike cost is at most `threshold`; with `spikes`, the spike cost.

    `demand`: the interval's low end, its high end, and the top of a spike.
    """
    for first in range(0, rows.shape[1], _TILE):
        power, heat, fuel = outputs[0, first:], outputs[1, first:], outputs[2, first:]
        for run in range(len(rows)):
            buy, sell, boiler, gas, upkeep = rates[run]
            power_low, power_high, power_top, heat_low, heat_high, heat_top = demand[run]
            rising = min(buy, sell, boiler) >= 0
            row = rows[run, first : first + _TILE]
            for s in range(len(row)):
                grid = _worst(power[s], power_low, power_high, buy, sell, rising)
                boiled = _worst(heat[s], heat_low, heat_high, boiler, 0.0, rising)
                spike = _higher(
                    _worst(power[s], power_low, power_top, buy, sell, rising) - grid,
                    _worst(heat[s], heat_low, heat_top, boiler, 0.0, rising) - boiled,
                )
                bias = gas * fuel[s] + upkeep * power[s] + grid + boiled
                usable = (bias < np.inf) & (spike <= threshold)
                row[s] = (spike if spikes else bias) if usable else np.inf


@kernel
def budget_rows(
    outputs: Floats, rates: Floats, demand: Floats, theta: float, pivot: float, rows: Floats
) -> None:
    """The nominal cost, plus `extra - theta` for each channel whose extra cost reaches `pivot`.

    `demand`: the mean, and the interval's low and high end.
    """
    for first in range(0, rows.shape[1], _TILE):
        power, heat, fuel = outputs[0, first:], outputs[1, first:], outputs[2, first:]
        for run in range(len(rows)):
            buy, sell, boiler, gas, upkeep = rates[run]
            power_kw, power_low, power_high, heat_kw, heat_low, heat_high = demand[run]
            rising = min(buy, sell, boiler) >= 0
            row = rows[run, first : first + _TILE]
            for s in range(len(row)):
                grid = _flow(power_kw - power[s], buy, sell)
                boiled = _flow(heat_kw - heat[s], boiler, 0.0)
                worst_grid = _worst(power[s], power_low, power_high, buy, sell, rising)
                worst_boiled = _worst(heat[s], heat_low, heat_high, boiler, 0.0, rising)
                # An infinite extra cost reaches every pivot, and rules the move out.
                grid = worst_grid - theta if worst_grid - grid >= pivot else grid
                boiled = worst_boiled - theta if worst_boiled - boiled >= pivot else boiled
                row[s] = _or_infinite(gas * fuel[s] + upkeep * power[s] + grid + boiled)


@kernel
def _mean_flows(levels: Floats, scenarios: Floats, buy: float, sell: float, means: Floats) -> None:
    """The mean cost of each output level. Both are sorted; absent scenarios are NaN, and last."""
    count, above, below = 0, 0.0, 0.0
    while count < len(scenarios) and not np.isnan(scenarios[count]):
        above += scenarios[count]
        count += 1
    first = 0
    for passed in range(count + 1):
        # Between two scenarios the mean is linear in the output.
        last, end = (first if passed < count else len(levels)), len(levels)
        while last < end:
            middle = (last + end) // 2
            last, end = (middle + 1, end) if levels[middle] <= scenarios[passed] else (last, middle)
        constant, slope = buy * above / count, buy * (count - passed) / count
        if passed and sell == -np.inf:
            constant = np.inf
        elif passed:
            constant, slope = constant + sell * below / count, slope + sell * passed / count
        stretch, stretch_levels = means[first:last], levels[first:last]
        for s in range(len(stretch)):
            stretch[s] = constant - slope * stretch_levels[s]
        first = last
        if passed < count:
            above, below = above - scenarios[passed], below + scenarios[passed]


@kernel
def expected_rows(
    outputs: Floats,
    levels: Floats,
    ranks: NDArray[np.uint32],
    rates: Floats,
    power_scenarios: Floats,
    heat_scenarios: Floats,
    means: Floats,
    rows: Floats,
) -> None:
    """The mean over sorted scenarios, in time that hardly grows with their number."""
    power, fuel, power_rank, heat_rank = outputs[0], outputs[2], ranks[0], ranks[1]
    grid, boiled = means[0], means[1]
    for run in range(len(rows)):
        buy, sell, boiler, gas, upkeep = rates[run]
        _mean_flows(levels[0], power_scenarios[run], buy, sell, grid)
        _mean_flows(levels[1], heat_scenarios[run], boiler, 0.0, boiled)
        row = rows[run]
        for s in range(len(row)):
            row[s] = grid[power_rank[s]] + boiled[heat_rank[s]]
        for s in range(len(row)):
            row[s] = _or_infinite(row[s] + gas * fuel[s] + upkeep * power[s])


@kernel
def press_rows(power: Floats, terms: Floats, rows: Floats) -> None:
    """`terms`: a floor and a ceiling on power, and a reward for each kW."""
    for run in range(len(rows)):
        floor, ceiling, reward = terms[run]
        row = rows[run]
        for s in range(len(row)):
            allowed = (floor <= power[s]) & (power[s] <= ceiling)
            row[s] = row[s] - reward * power[s] if allowed else np.inf


@kernel
def hinge_rows(
    levels: Floats,
    rank: NDArray[np.uint32],
    wanted: Floats,
    prices: Floats,
    means: Floats,
    rows: Floats,
) -> None:
    """Add a price for the mean by which power falls short of the sorted levels `wanted`."""
    for run in range(len(rows)):
        if prices[run] != 0:
            _mean_flows(levels, wanted[run], prices[run], 0.0, means)
            row = rows[run]
            for s in range(len(row)):
                row[s] += means[rank[s]]

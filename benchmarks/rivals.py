"""A nominal plan of the paper's day, beside other ways to get one"""

import logging
import warnings

import numba
import numpy as np
import pypsa
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import cogenplan as cp
from benchmarks import day
from benchmarks.measure import once, print_table, ratio_text, time_text, warm


def run():
    site, columns = cp.load_site(day.site_keys()), []
    for every in day.INPUTS.values():
        forecast, demand = day.forecast(every), day.demand(every)
        ours, plan = warm(lambda f=forecast: cp.plan(site, forecast=f, method=cp.Nominal()))
        framed, _ = warm(lambda f=forecast: cp.plan(site, forecast=f, method=cp.Nominal()).schedule)
        steps = demand.loc[demand.index.repeat(5760 // len(demand))]
        building, graph = once(lambda s=steps: explicit_graph(site.turbine, s))
        searches = [once(lambda g=graph: dijkstra(g, indices=0)) for _ in range(3)]
        searching, distances = sorted(searches, key=lambda search: search[0])[1]
        optimum = distances.reshape(-1, len(site.turbine.states))[5760].min()
        if abs(optimum - plan.objective) > 1e-7:
            raise SystemExit(f"Dijkstra finds {optimum}, but cogenplan {plan.objective}.")
        del graph
        milp, _ = once(lambda s=steps: unit_commitment(s))
        times = (ours, framed, searching, building, milp, bare_loop(site.turbine, 5760))
        columns.append([f"{time_text(time)} ({ratio_text(time / ours)})" for time in times])
    ways = (
        "`cp.plan`",
        "`cp.plan`, and its schedule as a DataFrame",
        "SciPy's Dijkstra: the search alone",
        "SciPy's Dijkstra: building the graph",
        "PyPSA and HiGHS, on a simpler unit",
        "A bare add-and-minimum loop over as many edges",
    )
    print_table(["Way", *day.INPUTS], zip(ways, *columns, strict=True))
    print("\nDijkstra's optimum agrees with ours within 1e-7 in both columns.")


def explicit_graph(turbine, demand):
    """A node for each step and state, as in the paper. Moves past the end lead nowhere."""
    steps, states, longest = len(demand), len(turbine.states), int(turbine.steps.max())
    order = np.argsort(turbine.source, kind="stable")
    power, heat, length = turbine.power_kw[order], turbine.heat_kw[order], turbine.steps[order]
    buy = day.buying_prices(demand.index)
    totals = np.zeros((steps + longest, len(order)))
    for step, (power_kw, heat_kw) in enumerate(demand.to_numpy()):
        bought = power_kw - power
        gas = turbine.fuel_kw[order] + np.maximum(heat_kw - heat, 0) / day.EFFICIENCY
        cost = np.where(bought >= 0, buy[step], day.SELL) * bought + day.GAS * gas
        totals[step + 1] = totals[step] + cost / 240
    totals[steps + 1 :] = totals[steps]
    weights, moves = np.empty((steps, len(order))), np.arange(len(order))
    for step in range(steps):
        weights[step] = totals[step + length, moves] - totals[step] + turbine.cost[order]
    heads = (length * states + turbine.target[order]).astype(np.int32)
    heads = heads + (np.arange(steps, dtype=np.int32) * states)[:, None]
    counts = np.pad(np.tile(np.bincount(turbine.source), steps), (1, longest * states))
    nodes = (steps + longest) * states
    pointers = np.cumsum(counts).astype(np.int32)
    return csr_array((weights.ravel(), heads.ravel(), pointers), shape=(nodes, nodes))


def unit_commitment(demand):
    """On or off, a ramp limit, and one heat-to-power ratio and efficiency: no valve, no map."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    network = pypsa.Network(snapshots=range(len(demand)))
    network.snapshot_weightings = network.snapshot_weightings / 240
    network.add("Bus", ["power", "heat", "gas"])
    for bus in ("power", "heat"):
        network.add("Load", bus, bus=bus, p_set=demand[f"{bus}_kw"].to_numpy())
    for name, bus, price, lowest, highest in (
        ("import", "power", day.buying_prices(demand.index), 0, 1),
        ("export", "power", day.SELL, -1, 0),
        ("boiler", "heat", day.GAS / day.EFFICIENCY, 0, 1),
        ("vent", "heat", 0, -1, 0),
        ("gas", "gas", day.GAS, 0, 1),
    ):
        limits = {"p_nom": 1000, "p_min_pu": lowest, "p_max_pu": highest}
        network.add("Generator", name, bus=bus, marginal_cost=price, **limits)
    ports = {"bus0": "gas", "bus1": "power", "bus2": "heat"}
    unit = {"p_nom": 224, "p_min_pu": 0.2, "efficiency": 0.29, "efficiency2": 0.495}
    starts = {"up_time_before": 0, "start_up_cost": 3.75, "shut_down_cost": 3.75}
    ramps = {"up": 1 / 58, "down": 1 / 29, "start_up": 0.2, "shut_down": 0.2}
    limits = {f"ramp_limit_{kind}": share for kind, share in ramps.items()}
    network.add("Link", "turbine", committable=True, **ports, **unit, **starts, **limits)
    options = {"output_flag": False, "time_limit": 120}
    status = network.optimize(solver_name="highs", solver_options=options, progress=False)
    if status[1] != "optimal":
        print(f"HiGHS ended with {status[1]}.")


def bare_loop(turbine, steps):
    """One pass over a row of edges for each step, with no pricing and no path."""
    states = len(turbine.states)
    costs = np.random.default_rng(0).random((round(len(turbine.cost) / states), states))
    seconds, _ = warm(lambda: _add_and_minimum(costs, np.zeros(states), np.zeros(states), steps))
    return seconds * len(turbine.cost) / costs.size


@numba.njit
def _add_and_minimum(costs, values, best, steps):
    for _ in range(steps):
        for band in range(len(costs)):
            for state in range(len(best)):
                total = costs[band, state] + values[state]
                best[state] = total if total < best[state] else best[state]

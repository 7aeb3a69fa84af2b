"""Sites and problems for tests."""

import random
from itertools import product

import numpy as np
import pandas as pd
import pytest

import cogenplan as cp
from tests.oracles import Case, Move, map_moves

START = pd.Timestamp("2024-02-29T09:00Z")

COOL_DOWN = """from,to,seconds,power_kw,heat_kw,fuel_kw,cost
on,on,15,40,70,150,0
on,off1,15,0,0,0,0
off1,off2,15,0,0,0,0
off2,off,15,0,0,0,0
off,off,15,0,0,0,0
off,on,15,0,0,0,0
"""


def seeds(every, quick):
    """All but the first few are left to `make slow`."""
    return [pytest.param(s, marks=[pytest.mark.slow] * (n >= quick)) for n, s in enumerate(every)]


def site_keys(**tables):
    """A coarse C65 that pays by day, as the dict of a site file."""
    return {
        "timezone": "America/New_York",
        "turbine": {"model": "c65", "speeds": 6, "valve_positions": 4},
        "gas": {"price": 0.04, "per": "kWh_lhv"},
        "boiler": {"efficiency": 0.8},
        "electricity": {
            "buy": 0.04,
            "sell": 0.02,
            "periods": [{"from": "10:00", "to": "20:00", "buy": 0.3}],
        },
    } | tables


def forecast_of(power, heat=0.0, start=START, every="1h", **columns):
    times = pd.date_range(start, periods=len(power), freq=every)
    frame = pd.DataFrame({"power_kw": power, "heat_kw": heat, **columns}, index=times)
    return cp.Forecast.from_frame(frame)


def daily_rhythm(start, days, zone="America/New_York", every="1h", seed=0):
    """A frame of noisy demand that peaks in the local afternoon."""
    first = pd.Timestamp(start, tz=zone)
    times = pd.date_range(first, first + pd.DateOffset(days=days), freq=every, inclusive="left")
    noise = np.random.default_rng(seed).normal(size=(2, len(times)))
    swing = np.sin((times.hour.to_numpy() - 9) / 24 * 2 * np.pi)
    columns = {
        "power_kw": 35 + 20 * swing + 3 * noise[0],
        "heat_kw": 70 + 40 * swing + 8 * noise[1],
    }
    return pd.DataFrame(columns, index=times)


def random_table_case(seed, steps=6, scenarios=False):
    """Up to four states with odd moves, under prices of every sign."""
    rng = random.Random(seed)
    states = ["off", "a", "b", "c"][: rng.randint(2, 4)]
    joined = [*zip(states, states[1:] + states[:1], strict=True), (states[-1], states[-1])]
    joined += rng.choices(list(product(states, repeat=2)), k=rng.randint(1, 4))
    moves = []
    for number, (source, target) in enumerate(joined):
        outputs = [round(rng.uniform(0, most), 1) * (source != "off") for most in (60, 120, 220)]
        length = 1 if number == len(states) else rng.choice([1, 1, 2, 3])
        moves.append(
            Move(source, target, length, *outputs, rng.choice([0, round(rng.random(), 2)]))
        )
    return _with_random_inputs(rng, moves, 900, steps, scenarios, states)


def random_map_case(seed, steps=40):
    """A map large enough for bands, perhaps with holes. Returns the case and the map."""
    rng = random.Random(seed)
    points = {
        (i, j): (
            5 + 11 * i + rng.random(),
            25 + 15 * i + 20 * j,
            50 + 30 * i + rng.uniform(18, 30) * j,
        )
        for i, j in product(range(6), range(5))
        if i == j or j == 0 or rng.random() > 0.2 * (seed % 2)
    }
    times = {"up": rng.choice([1, 2, 5]), "down": rng.choice([1, 2]), "turn": rng.choice([1, 3])}
    move_cost, highest = rng.choice([0, 0.01]), rng.random() < 0.5
    moves = map_moves(points, move_cost, highest, **times)
    case = _with_random_inputs(rng, moves, 300, steps, seed % 3 == 0, ["off", "s2b2"])
    case.turbine_keys = {
        "start_time": "20min",
        "stop_time": "15min",
        "start_cost": 0.3,
        "stop_cost": 0.3,
        "move_cost": move_cost,
        "start_at": "highest" if highest else "lowest",
        "speed_up_time": f"{5 * times['up']}min",
        "speed_down_time": f"{5 * times['down']}min",
        "bypass_time": f"{5 * times['turn']}min",
    }
    rows = [(40 + 10 * i, 10 * j, *outputs) for (i, j), outputs in points.items()]
    rng.shuffle(rows)
    columns = ["speed_krpm", "bypass_pct", "power_kw", "heat_kw", "fuel_kw"]
    return case, cp.TurbineMap.from_frame(pd.DataFrame(rows, columns=columns))


def _with_random_inputs(rng, moves, step_seconds, steps, scenarios, states):
    def held(draw):
        values = []
        while len(values) < steps:
            values += [draw()] * rng.choice([1, 1, 2, steps // 3])
        return values[:steps]

    def demand(most):
        if scenarios:
            return [round(rng.uniform(0, most), 1) for _ in range(3)]
        return round(rng.uniform(0, most), 1), round(rng.uniform(0, most / 6), 1)

    lowest = rng.choice([0.02, 0.02, -0.2])
    buy = held(lambda: round(rng.uniform(lowest, 0.4), 3))
    sell = held(lambda: round(rng.uniform(lowest, 0.15), 3))
    return Case(
        moves,
        step_seconds,
        buy,
        rng.choice([sell, sell, buy, [None] * steps]),
        held(lambda: demand(80)),
        held(lambda: demand(160)),
        maintenance=rng.choice([0, 0.015]),
        state=rng.choice(["any", *states]),
    )


def write_case(case, folder, turbine_map=None):
    """The case as a site and a forecast."""
    times = pd.date_range(START, periods=case.steps, freq=f"{case.step_seconds}s", name="time")
    pd.DataFrame({"buy": case.buy, "sell": case.sell}, index=times).to_csv(folder / "prices.csv")
    turbine = {"maintenance_per_kwh": case.maintenance, **case.turbine_keys}
    if turbine_map is None:
        rows = [(m.source, m.target, m.steps * case.step_seconds, *m[3:]) for m in case.moves]
        columns = ["from", "to", "seconds", "power_kw", "heat_kw", "fuel_kw", "cost"]
        pd.DataFrame(rows, columns=columns).to_csv(folder / "moves.csv", index=False)
        turbine["moves"] = str(folder / "moves.csv")
    price = {"file": str(folder / "prices.csv"), "per": "kWh"}
    keys = site_keys(
        timezone="UTC",
        turbine=turbine,
        gas={"price": case.gas, "per": "kWh_lhv"},
        boiler={"efficiency": case.efficiency},
        electricity={
            "buy": price | {"column": "buy"},
            "sell": "forbidden" if None in case.sell else price | {"column": "sell"},
            **case.electricity_keys,
        },
    )
    steps = list(zip(times, case.power, case.heat, strict=True))
    if isinstance(case.power[0], tuple):
        rows = [(time, *power, *heat) for time, power, heat in steps]
        columns = ["time", "power_kw", "power_sd_kw", "heat_kw", "heat_sd_kw"]
    else:
        rows = [(t, k, power[k], heat[k]) for t, power, heat in steps for k in range(len(power))]
        columns = ["time", "scenario", "power_kw", "heat_kw"]
    forecast = cp.Forecast.from_frame(pd.DataFrame(rows, columns=columns))
    return cp.load_site(keys, turbine_map=turbine_map), forecast


def path_of(case, schedule):
    """A schedule's rows as (first step, move), checked to be a legal chain over the horizon."""
    path, step, state = [], 0, case.state
    for row in schedule.to_dict("records"):
        assert state in ("any", row["from"])
        assert row["start"] == START + pd.Timedelta(seconds=step * case.step_seconds)
        length = (row["end"] - row["start"]).total_seconds() / case.step_seconds
        figures = [row[name] for name in ("power_kw", "heat_kw", "fuel_kw", "move_cost")]
        move = next(
            move
            for move in case.moves
            if (move.source, move.target) == (row["from"], row["to"])
            and (length == move.steps or (move.source == move.target and length % move.steps == 0))
            and np.allclose([*move[3:6], move.cost * length / move.steps], figures)
        )
        for _ in range(round(length / move.steps)):
            path.append((step, move))
            step += move.steps
        state = move.target
    assert step == case.steps
    return path


def small_site(frame, **tables):
    """A turbine with one-minute steps, to keep backtests quick."""
    turbine = {"model": "c65", "speeds": 8, "valve_positions": 4, "maintenance_per_kwh": 0.01}
    turbine |= {"speed_up_time": "2min", "speed_down_time": "1min", "bypass_time": "1min"}
    keys = site_keys(**{"turbine": turbine} | tables)
    return cp.load_site(keys, history=cp.History.from_frame(frame))

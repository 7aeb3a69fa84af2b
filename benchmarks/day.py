"""A made-up day of the paper's size: 1,501 states, 13,027 moves and 5,760 steps."""

import numpy as np
import pandas as pd

import cogenplan as cp

GAS, EFFICIENCY, OFF_PEAK, PEAK, SELL = 0.04, 0.83, 0.06, 0.25, 0.03
INPUTS = {"Hourly inputs": "1h", "Inputs change every step": "15s"}


def site_keys(**turbine):
    periods = [{"from": "10:00", "to": "20:00", "buy": PEAK}]
    return {
        "timezone": "UTC",
        "turbine": {"model": "c65", **turbine},
        "gas": {"price": GAS, "per": "kWh_lhv"},
        "boiler": {"efficiency": EFFICIENCY},
        "electricity": {"buy": OFF_PEAK, "sell": SELL, "periods": periods},
    }


def demand(every="1h", days=1, seed=0):
    first = pd.Timestamp("2024-06-03T00:00Z")
    times = pd.date_range(first, first + pd.Timedelta(days=days), freq=every, inclusive="left")
    angle = (times - times[0]).total_seconds().to_numpy() / 86400 * 2 * np.pi
    noise = 1 + 0.08 * np.random.default_rng(seed).normal(size=(2, len(times)))
    power, heat = (38 - 20 * np.cos(angle - 0.8)), (80 + 45 * np.sin(2 * angle - 2))
    return pd.DataFrame({"power_kw": power * noise[0], "heat_kw": heat * noise[1]}, index=times)


def forecast(every="1h", days=1, scenarios=0):
    if scenarios:
        frames = [demand(every, days, seed).assign(scenario=seed) for seed in range(scenarios)]
        return cp.Forecast.from_frame(pd.concat(frames))
    frame = demand(every, days)
    spread = {"power_sd_kw": 0.12 * frame.power_kw, "heat_sd_kw": 0.2 * frame.heat_kw}
    return cp.Forecast.from_frame(frame.assign(**spread))


def buying_prices(times):
    return np.where((times.hour >= 10) & (times.hour < 20), PEAK, OFF_PEAK)

"""A made-up building's year: a daily rhythm, weekends, seasons and weather that lingers."""

import numpy as np
import pandas as pd

import cogenplan as cp
from benchmarks.day import site_keys


def lingering(rng, count, memory):
    """Noise of unit variance, each value keeping `memory` of the last."""
    shocks = pd.Series(rng.normal(size=count) * np.sqrt((1 + memory) / (1 - memory)))
    return (
        pd.concat([pd.Series([0.0]), shocks])
        .ewm(alpha=1 - memory, adjust=False)
        .mean()
        .to_numpy()[1:]
    )


def demand(minutes=60, days=365, seed=0):
    """Under an hour it has a meter's jitter, and loads that switch on for a few minutes."""
    rng = np.random.default_rng(seed)
    times = pd.date_range(
        "2023-01-01", periods=days * 1440 // minutes, freq=f"{minutes}min", tz="UTC"
    )
    day = np.arange(len(times)) * minutes / 1440
    busy = (1 - np.cos(2 * np.pi * (day - 0.1))) / 2 * np.where(times.day_of_week >= 5, 0.6, 1)
    weather, crowd = (lingering(rng, len(times), keep ** (minutes / 60)) for keep in (0.98, 0.85))
    power = (16 + 40 * busy) * (1 + 0.1 * crowd)
    heat = (60 + 35 * np.cos(2 * np.pi * day / 365) + 15 * weather) * (0.6 + busy)
    if minutes < 60:
        for load, size in ((power, 6), (heat, 20)):
            load *= 1 + 0.03 * rng.normal(size=len(times))
            load += size * (lingering(rng, len(times), 0.85**minutes) > 1)
    return pd.DataFrame({"power_kw": power, "heat_kw": heat.clip(0)}, index=times)


def site(frame, **turbine):
    return cp.load_site(site_keys(**turbine), history=cp.History.from_frame(frame))

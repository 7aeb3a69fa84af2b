"""Loading one-minute readings"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import cogenplan as cp
from benchmarks.measure import in_own_process, once, print_table, ratio_text, time_text

DIALECTS = {
    "ISO stamps, commas": ("{0}-{1}-{2} {3}", ",", "."),
    "German dates, semicolons": ("{2}.{1}.{0} {3}", ";", ","),
}


def run():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, dialect in DIALECTS.items():
            (one, _), (ten, megabytes) = (
                in_own_process(load, write(Path(folder) / "meter.csv", years, *dialect))
                for years in (1, 10)
            )
            longer = f"{time_text(ten)} ({ratio_text(ten / one)}), {megabytes:,.0f} MB"
            rows.append((name, time_text(one), longer))
    print_table(["File, in local time", "A year", "Ten years"], rows)


def write(path, years, stamp, separator, decimal):
    times = pd.date_range("2015-01-01", periods=525_600 * years, freq="1min", tz="Europe/Berlin")
    texts = times.tz_localize(None).to_numpy().astype("datetime64[m]").astype(str).tolist()
    values = np.random.default_rng(0).uniform(0, 80, len(times)).round(3).tolist()
    with path.open("w") as file:
        file.write(f"time{separator}Load [kW]\n")
        for text, value in zip(texts, values, strict=True):
            time = stamp.format(text[:4], text[5:7], text[8:10], text[11:])
            file.write(f"{time}{separator}{str(value).replace('.', decimal)}\n")
    return path


def load(path):
    site = cp.load_site({"timezone": "Europe/Berlin", "power": {"file": str(path)}})
    seconds, history = once(lambda: site.history)
    if history.power.gaps() or len(history.power.values) % 525_600:
        raise SystemExit("The readings were not read whole.")
    return seconds

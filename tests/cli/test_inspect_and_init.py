import json
import tomllib

import pandas as pd

import cogenplan as cp
from tests.builders import daily_rhythm


def test_the_lines_that_inspect_prints_work_in_a_site_file(cli, demo_site):
    run = cli("inspect", demo_site.with_name("readings.csv"))
    assert "█" in run.out
    tables = tomllib.loads(run.out.partition("in this folder:")[2])
    pasted, own = (
        cp.load_site({"timezone": "UTC", **tables}).history,
        cp.load_site(demo_site).history,
    )
    for name in ("power", "heat", "temperature"):
        assert list(getattr(pasted, name).values) == list(getattr(own, name).values)


def test_init_makes_a_site_that_plans_and_marks_its_guesses(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = daily_rhythm("2024-01-01", 50, "Europe/Vienna").tz_localize(None)
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    for month in ("01", "02"):
        frame.power_kw[f"2024-{month}"].to_csv(
            f'strom "{month}".csv', header=["Bezug (kWh)"], **german
        )
    (frame.heat_kw / 9).to_csv("gas.csv", header=["Volume (m³)"])
    pd.Series(250.0, frame.index[:-100], name="Spot [EUR/MWh]").to_csv("spot.csv")

    files = sorted(path.name for path in tmp_path.iterdir())
    run = cli("init", *files, "--timezone", "Europe/Vienna", "--out", "own/site.toml")
    assert run.status == 0
    text = (tmp_path / "own" / "site.toml").read_text()
    keys = tomllib.loads(text)
    assert (keys["currency"], keys["heat"]["measures"], len(keys["power"]["file"])) == (
        "EUR",
        "boiler_gas",
        2,
    )
    for key in ("model", "start_cost", "price", "per", "efficiency", "sell"):
        assert "CHECK" in next(line for line in text.splitlines() if line.startswith(f"{key} = "))
    summary = json.loads(cli(*run.out.splitlines()[-1].split()[1:], "--json").out)
    assert summary["start"].startswith("2024-02-14")
    assert summary["cost"] < summary["grid_only_cost"]

    again = cli("init", "gas.csv", "--timezone", "UTC", "--out", "own/site.toml")
    assert (again.status, (tmp_path / "own" / "site.toml").read_text()) == (2, text)
    assert "electricity demand" in cli("init", "gas.csv", "--timezone", "UTC").err

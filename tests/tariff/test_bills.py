import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cogenplan as cp
from tests.builders import daily_rhythm, small_site

SHARED = Path(__file__).parents[3] / "shared" / "data"


def billed(power, start="2024-07-01", every="1h", heat=0.0, **tables):
    times = pd.date_range(start, periods=len(power), freq=every, tz="America/New_York")
    history = cp.History.from_frame(pd.DataFrame({"power_kw": power, "heat_kw": heat}, index=times))
    return cp.bill(cp.load_site({"timezone": "America/New_York", **tables}, history=history))


def charged(**charge):
    return {"electricity": {"buy": 0, "demand_charges": [charge]}}


def test_a_brief_peak_is_averaged_over_its_window():
    assert billed([40] * 4 + [100] + [40] * 7, every="5min", **charged(per_kw=1)).total == 60


def test_windows_keep_to_the_local_clock():
    assert (
        billed([0, 90, 90, 0], "2024-07-01 00:30", "15min", **charged(per_kw=1, window="1h")).total
        == 45
    )


def test_a_ratchet_carries_a_share_of_julys_peak_into_august():
    bill = billed([100] * 744 + [50] * 744, **charged(per_kw=1, ratchet=0.8))
    assert [month.total for month in bill.months] == [100, 80]
    assert "by ratchet" in bill.months[1].lines[-1].name


def test_tiers_begin_again_each_month():
    tiers = [{"up_to_kwh": 1000, "buy": 0.1}, {"buy": 0.2}]
    bill = billed([1500 / 744] * 1488, electricity={"tiers": tiers})
    assert [month.total for month in bill.months] == pytest.approx([200, 200])


def test_a_holiday_has_weekend_prices_and_no_weekday_peak():
    weekdays = {"days": "weekdays"}
    electricity = {
        "buy": 1,
        "periods": [weekdays | {"buy": 2}],
        "demand_charges": [weekdays | {"per_kw": 1}],
    }
    parts = billed([1] * 24 + [5] * 24, "2024-07-03", holidays="US", electricity=electricity).parts
    assert (parts["energy"], parts["demand"]) == (48 + 120, 1)


def test_fixed_and_minimum_charges_export_blocks_gas_and_carbon():
    electricity = {"buy": 0.1, "sell": 0.05, "fixed_per_day": 2, "minimum_per_month": 3100}
    bill = billed(
        [30] * 12 + [-10] * 12,
        heat=8.0,
        electricity=electricity | {"blocks": [{"above_kw": 20, "add": 0.5}]},
        gas={"price": [9] * 6 + [0.25] + [9] * 5, "per": "kWh_lhv"},
        boiler={"efficiency": 0.8},
        emissions={"gas_kg_per_kwh": 0.2, "grid_kg_per_kwh": 0.5, "price_per_tonne": 100},
    )
    expected = {"energy": 96, "demand": 0, "fixed": 10, "export": -6, "gas": 60, "turbine": 0}
    assert bill.parts == pytest.approx(expected | {"carbon": 22.8})
    assert bill.emissions_kg == pytest.approx(180 + 48)


def test_a_spot_price_with_a_factor_and_hourly_emissions(tmp_path):
    (tmp_path / "grid.csv").write_text(
        "time,Spot [EUR/MWh],Intensity\n2024-07-01 00:00,100,300\n2024-07-01 01:00,-50,100"
    )
    file = {"file": str(tmp_path / "grid.csv")}
    grid = file | {"column": "Intensity", "unit": "g/kWh"}
    bill = billed(
        [10, 20],
        electricity={"buy": file | {"factor": 1.2, "add": 0.08}},
        emissions={"gas_kg_per_kwh": 0.2, "grid_kg_per_kwh": grid},
    )
    assert (bill.total, bill.emissions_kg) == pytest.approx((10 * 0.2 + 20 * 0.02, 5))


def test_a_long_gap_is_left_out_and_said():
    bill = billed([10] * 24 + [np.nan] * 24 + [10] * 24, electricity={"buy": 1})
    assert bill.total == 480
    assert "lacks 1d from 2024-07-02 00:00, which was left out" in bill.warnings[0]


def test_a_plans_schedule_on_its_own_forecast_is_billed_what_the_plan_says():
    frame = daily_rhythm("2024-05-01", 1)
    electricity = {
        "buy": 0.15,
        "sell": 0.02,
        "blocks": [{"above_kw": 9, "add": 0.1}],
        "demand_charges": [{"per_kw": 2}],
    }
    site = small_site(
        frame,
        electricity=electricity,
        emissions={"gas_kg_per_kwh": 0.2, "grid_kg_per_kwh": 0.4, "price_per_tonne": 50},
    )
    plan = cp.plan(site, forecast=cp.Forecast.from_frame(frame), method="nominal")
    for schedule in (plan.schedule, plan.schedule.drop(columns="move_cost")):
        bill = cp.bill(site, schedule=schedule)
        assert (bill.total, bill.emissions_kg) == pytest.approx((plan.cost, plan.emissions_kg))
    assert cp.bill(site).total == pytest.approx(plan.grid_only_cost)


def test_the_command_bills_a_written_backtest_to_its_cost(cli, demo_site, tmp_path):
    site = demo_site.with_name("charged.toml")
    keys = "[electricity]\nfixed_per_month = 30\nstandby_per_kw = 2\n"
    keys += "demand_charges = [{ per_kw = 9, ratchet = 0.5 }]"
    site.write_text(demo_site.read_text().replace("[electricity]", keys))
    period = ["--from", "2024-03-31", "--to", "2024-04-01"]
    (ran,) = json.loads(
        cli("backtest", site, *period, "--strategy", "power-led", "--out", tmp_path, "--json").out
    )["sites"]
    for name, outcome in ran["strategies"].items():
        bill = json.loads(
            cli("bill", site, "--schedule", tmp_path / "charged" / f"{name}.csv", "--json").out
        )
        assert ran["lower_bound"] <= bill["total"] == pytest.approx(outcome["cost"])
    assert json.loads(cli("bill", site, *period, "--json").out)["total"] == pytest.approx(
        ran["grid_only_cost"]
    )
    text = cli("bill", site, *period).out
    assert "Demand charge 1, at 2024-04-01" in text
    assert "Standby" not in text
    assert cli("bill", site, "--to", "2031-01-01").status == 2


@pytest.mark.skipif(not SHARED.exists(), reason="the public data are not beside the project")
def test_public_rates_give_their_known_bills():
    known = {
        "PGE_E-19_wrapped": [260_003.85, 176_089.72, 7_195.07],
        "SCE_TOU-8-D": [283_823.06, 224_795.71, 5_369.28],
        "PECO_GS-HT_wrapped": [170_070.44, 28_682.59, 3_587.04],
    }
    power = {
        "file": str(SHARED / "doe" / "*LargeHotel*"),
        "column": "Electricity:Facility",
        "year": 2018,
    }
    bills = {
        rate.stem: cp.bill(
            cp.load_site(
                {"timezone": "Etc/GMT+8", "electricity": {"urdb": str(rate)}, "power": power}
            )
        )
        for rate in (SHARED / "urdb").glob("*.json")
    }
    assert len(bills) >= 8
    for name, figures in known.items():
        assert [
            round(bills[name].parts[kind], 2) for kind in ("energy", "demand", "fixed")
        ] == figures

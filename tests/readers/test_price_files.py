"""Prices and factors from files, and the site file that `init` writes for them."""

import tomllib

import pandas as pd
import pytest

import cogenplan as cp
from tests.builders import site_keys

HOURS = pd.date_range("2024-01-01", periods=96, freq="h", name="time")


def write(path, **columns):
    pd.DataFrame(columns, index=HOURS).to_csv(path)
    return str(path)


@pytest.fixture
def init(cli, tmp_path):
    def site_file(*arguments):
        meter, out = write(tmp_path / "meter.csv", load_kw=30), tmp_path / "site.toml"
        assert cli("init", *arguments, meter, "--timezone", "UTC", "--out", out).status == 0
        return out

    return site_file


def test_init_keeps_the_cents_of_a_unit_that_was_given(init, tmp_path):
    site = cp.load_site(init(write(tmp_path / "spot.csv", spot=20), "--unit", "ct/kWh"))
    assert site.tariff.buy.series.values[0] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("unit", "per_kwh"),
    [("EUR/MWh", 0.04 * 1.108), ("ct/kWh", 0.4 * 1.108), ("$/MMBtu", 40 / 293.071 * 1.108)],
)
def test_init_says_what_a_gas_price_is_for(unit, per_kwh, init, tmp_path):
    site = cp.load_site(init(write(tmp_path / "p.csv", **{f"Gas [{unit}]": 40})))
    assert site.tariff.gas.series.values[0] == pytest.approx(per_kwh)


def test_init_takes_no_heating_value_or_emission_factor_for_a_price(init, tmp_path):
    factors = write(tmp_path / "f.csv", **{"Brennwert [kWh/m3]": 11, "CO2 (g/kWh)": 300})
    assert "f.csv" not in init(factors).read_text()


def test_init_counts_each_simulated_burner_once(init, tmp_path):
    meters = ["Heating", "Boiler:Heating", "Cumulative Heating", "WaterSystems", "Cooking"]
    header = ",".join(f"{meter}:NaturalGas [J](Hourly)" for meter in meters)
    rows = [f" 01/01  {hour:02}:00:00{',9' * 6}" for hour in range(1, 25)]
    path = tmp_path / "eplusmtr.csv"
    path.write_text("\n".join([f"Date/Time,Electricity:Facility [J](Hourly),{header}", *rows]))
    heat = tomllib.loads(init(path).read_text())["heat"]
    assert heat["columns"] == {"Heating:NaturalGas": 1, "WaterSystems:NaturalGas": 1}


@pytest.mark.parametrize(("keys", "warned"), [({}, True), ({"factor": 0.01}, False)])
def test_cents_without_a_unit_are_said(keys, warned, tmp_path):
    buy = {"file": write(tmp_path / "p.csv", **{"Tariff (ct)": 20}), "per": "kWh", **keys}
    warnings = cp.load_site(site_keys(electricity={"buy": buy})).tariff.warnings
    assert any("may be in cents" in warning for warning in warnings) == warned


def test_an_emission_factor_is_found_by_its_unit_which_must_agree(tmp_path):
    file = write(tmp_path / "grid.csv", **{"Price (EUR/MWh)": 90, "Intensity (gCO2/kWh)": 300})

    def factors(unit):
        keys = {"gas_kg_per_kwh": 0.2, "grid_kg_per_kwh": {"file": file, "unit": unit}}
        return cp.load_site(site_keys(emissions=keys)).tariff.emissions.grid_kg.series.values

    assert factors("kg/MWh")[0] == pytest.approx(0.3)
    with pytest.raises(cp.InputError, match="is in g/kWh, but `unit` says kg/kWh"):
        factors("kg/kWh")

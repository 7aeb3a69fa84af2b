import json
import random

import numpy as np
import pandas as pd
import pytest
from PySAM import Utilityrate5

import cogenplan as cp
from tests.builders import forecast_of, site_keys

TIMES = pd.date_range("2018-01-01", periods=8760, freq="1h", tz="Etc/GMT+8")
FLAT = {
    "energyratestructure": [[{"rate": 0.1}]],
    "energyweekdayschedule": [[0] * 24] * 12,
    "energyweekendschedule": [[0] * 24] * 12,
}


def site_with(rate, tmp_path, load=10.0):
    (tmp_path / "rate.json").write_text(rate if isinstance(rate, str) else json.dumps(rate))
    history = cp.History.from_frame(pd.DataFrame({"power_kw": load}, index=TIMES))
    keys = site_keys(timezone="Etc/GMT+8", electricity={"urdb": str(tmp_path / "rate.json")})
    return cp.load_site(keys, history=history)


def random_rate(rng):
    def structure(periods, limits, most, **fields):
        def tier(limit):
            prices = {"rate": rng.uniform(0, most), "adj": rng.uniform(0, most / 9)}
            return prices | fields | ({"max": limit} if limit else {})

        return [[tier(limit) for limit in (*limits, None)] for _ in range(periods)]

    def schedule(periods):
        return [[rng.randrange(periods) for _ in range(24)] for _ in range(12)]

    unit, size = rng.choice([("kWh", 30_000), ("kWh daily", 1000), ("kWh/kW", 250)])
    limits = [size / 2, size][: rng.randrange(3)]
    energy, demand = rng.randint(1, 4), rng.randint(1, 3)
    return {
        "energyratestructure": structure(energy, limits, 0.3, unit=unit),
        "energyweekdayschedule": schedule(energy),
        "energyweekendschedule": schedule(energy),
        "demandratestructure": structure(demand, [60][: rng.randrange(2)], 20),
        "demandweekdayschedule": schedule(demand),
        "demandweekendschedule": schedule(demand),
        "flatdemandstructure": structure(2, [40, 90][: rng.randrange(3)], 15),
        "flatdemandmonths": [rng.randrange(2) for _ in range(12)],
        "fixedchargefirstmeter": rng.uniform(0, 300),
        "fixedchargeunits": "$/month",
        "mincharge": rng.choice([0, 7000]),
        "minchargeunits": "$/month",
    }


def pysam_bills(rate, load):
    def rows(tiers):
        return [
            (t, tier.get("max", 1e38), tier["rate"] + tier["adj"], tier)
            for t, tier in enumerate(tiers, 1)
        ]

    def schedule(name):
        return (np.array(rate[name]) + 1).tolist()

    units, model = {"kWh": 0, "kWh/kW": 1, "kWh daily": 2}, Utilityrate5.new()
    flat = [rate["flatdemandstructure"][period] for period in rate["flatdemandmonths"]]
    inputs = {
        "analysis_period": 1,
        "inflation_rate": 0,
        "system_use_lifetime_output": 0,
        "gen": [0.0] * 8760,
        "degradation": [0],
        "load": load.tolist(),
        "rate_escalation": [0],
        "ur_metering_option": 0,
        "ur_monthly_fixed_charge": rate["fixedchargefirstmeter"],
        "ur_monthly_min_charge": rate["mincharge"],
        "ur_ec_sched_weekday": schedule("energyweekdayschedule"),
        "ur_ec_sched_weekend": schedule("energyweekendschedule"),
        "ur_ec_tou_mat": [
            [p, t, most, units[tier["unit"]], price, 0]
            for p, tiers in enumerate(rate["energyratestructure"], 1)
            for t, most, price, tier in rows(tiers)
        ],
        "ur_dc_enable": 1,
        "ur_dc_sched_weekday": schedule("demandweekdayschedule"),
        "ur_dc_sched_weekend": schedule("demandweekendschedule"),
        "ur_dc_tou_mat": [
            [p, *row[:3]]
            for p, tiers in enumerate(rate["demandratestructure"], 1)
            for row in rows(tiers)
        ],
        "ur_dc_flat_mat": [[m, *row[:3]] for m, tiers in enumerate(flat) for row in rows(tiers)],
    }
    for name, value in inputs.items():
        model.value(name, value)
    model.execute()
    return model.Outputs.year1_monthly_utility_bill_w_sys


@pytest.mark.parametrize("seed", range(25))
def test_random_rates_agree_with_pysam(seed, tmp_path):
    rate = random_rate(random.Random(seed))
    load = np.random.default_rng(seed).uniform(5, 90, 8760) * (
        1 + 0.5 * np.sin(np.arange(8760) / 900)
    )
    ours = [month.total for month in cp.bill(site_with(rate, tmp_path, load)).months]
    assert ours == pytest.approx(pysam_bills(rate, load), abs=0.005)


@pytest.mark.parametrize(
    "rate",
    [
        FLAT | {"fixedmonthlycharge": 365 / 12},
        {"items": [FLAT | {"fixedchargefirstmeter": 1, "fixedchargeunits": "$/day"}]},
        {
            "tariff": {
                "urdb_response": FLAT | {"fixedchargefirstmeter": 365, "fixedchargeunits": "$/year"}
            }
        },
        json.dumps(json.dumps({"items": [FLAT | {"annualmincharge": 9125}]})),
        FLAT | {"fueladjustmentsmonthly": [365 / 87600] * 12},
        FLAT | {"flatdemandstructure": [[{"rate": 0.1}]], "flatdemandunit": "kW daily"},
        {
            "energyRateStrux": [{"energyRateTiers": [{"rate": 0.08, "adj": "0.02"}]}],
            "energyWeekdaySched": FLAT["energyweekdayschedule"],
            "energyWeekendSched": FLAT["energyweekdayschedule"],
            "fixedChargeFirstMeter": 1,
            "fixedChargeUnits": "$/day",
        },
    ],
)
def test_each_wrapping_and_spelling_gives_the_same_year(rate, tmp_path):
    assert cp.bill(site_with(rate, tmp_path)).total == pytest.approx(8760 + 365)


@pytest.mark.parametrize(
    ("ratchet", "billed"),
    [
        ({"lookbackpercent": 0.8, "lookbackrange": 2}, [10, 100, 80, 80, 10]),
        ({"lookbackpercent": 0.8, "lookbackmonths": [True] + [False] * 11}, [10, 100, 10, 10, 10]),
        ({"demandratchetpercentage": [0, 0, 0.35, 0, 50] + [0] * 7}, [10, 100, 35, 10, 50]),
    ],
)
def test_ratchets(ratchet, billed, tmp_path):
    rate = FLAT | {"flatdemandstructure": [[{"rate": 1}]]} | ratchet
    site = site_with(rate, tmp_path, np.where(TIMES.month == 2, 100.0, 10.0))
    assert [month.summary()["demand"] for month in cp.bill(site).months[:5]] == billed
    assert cp.bill(site, "2018-03-01", "2018-03-31").parts["demand"] == billed[2]


def test_periods_may_have_different_numbers_of_tiers(tmp_path):
    structure = [[{"rate": 1, "max": 3720}, {"rate": 2}], [{"rate": 3}]]
    halves = [[0] * 12 + [1] * 12] * 12
    rate = {
        "energyratestructure": structure,
        "energyweekdayschedule": halves,
        "energyweekendschedule": halves,
    }
    assert cp.bill(site_with(rate, tmp_path)).months[0].total == pytest.approx(
        3720 * 1.5 + 3720 * 3
    )


def test_a_charge_that_is_not_applied_is_named_in_bill_and_plan(tmp_path):
    rate = FLAT | {"coincidentratestructure": [[{"rate": 2}]], "demandreactivepowercharge": 0.5}
    site = site_with(rate, tmp_path)
    for result in (cp.bill(site), cp.plan(site, forecast=forecast_of([30, 30]))):
        assert "coincidentratestructure" in result.warnings[0]
        assert "demandreactivepowercharge" in result.warnings[1]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"energyweekdayschedule": [[0] * 24] * 11}, "energyweekdayschedule must hold 12 × 24"),
        ({"energyweekendschedule": [[3] * 24] * 12}, "energyweekendschedule names period 3"),
        (
            {"energyratestructure": [[{"rate": "cheap"}]]},
            r"energyratestructure\[0\]\[0\]\.rate is 'cheap'",
        ),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, r"\[0\]\[0\]\.max must be there"),
        ({"energyratestructure": [[{"rate": 1, "unit": "BTU"}]]}, "unit is 'btu'"),
        ({"energyratestructure": 5}, "must be a list"),
        (
            {"demandratestructure": [[{"rate": 1}], [{"rate": 2}]]},
            "demandweekdayschedule is missing",
        ),
        ({"fixedchargefirstmeter": 1, "fixedchargeunits": "$/week"}, "fixedchargeunits"),
        ({"demandwindow": 7}, "demandwindow"),
        ({"lookbackpercent": 800}, "lookbackpercent"),
    ],
)
def test_a_broken_rate_is_refused_by_its_field(fields, message, tmp_path):
    with pytest.raises(cp.InputError, match=message):
        cp.bill(site_with(FLAT | fields, tmp_path))

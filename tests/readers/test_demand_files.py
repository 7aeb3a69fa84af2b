import numpy as np
import pandas as pd
import pytest

import cogenplan as cp
from tests.builders import site_keys


def history_of(text, tmp_path, table="power", **keys):
    (tmp_path / "meter.csv").write_text(text)
    keys = {"file": str(tmp_path / "meter.csv"), **keys}
    tables = {"power": {"file": keys["file"], "unit": "kW"}, table: keys}
    return cp.load_site(site_keys(**tables)).history


def instant(text):
    return round(pd.Timestamp(text).timestamp())


def doe_year():
    days = pd.date_range("2023-01-01", "2023-12-31")
    rows = [f" {d:%m/%d}  {h:02}:00:00,{d.day + h / 100},1" for d in days for h in range(1, 25)]
    return "\n".join(["Date/Time,Electricity:Facility [kW](Hourly),Fans [kW](Hourly)", *rows])


def test_doe_stamps_mark_ends_in_standard_time(tmp_path):
    history = history_of(doe_year(), tmp_path, column="Electricity:Facility")
    assert history.power.start == instant("2023-01-01T00:00-05:00")
    assert history.power.at(np.array([instant("2023-07-04T13:30-04:00")])) == [4.13]
    assert "2023 is assumed" in history.warnings[0]


def test_a_leap_year_repeats_28_february(tmp_path):
    power = history_of(doe_year(), tmp_path, column="electricity:facility", year=2004).power
    times = [instant(f"2004-{day}T05:00-05:00") for day in ("02-28", "02-29", "03-01")]
    assert list(power.at(np.array(times))) == [28.06, 28.06, 1.06]
    assert (len(power.values), power.gaps()) == (8784, [])


@pytest.mark.parametrize(
    ("header", "kw"),
    [("Load [kW]", 6), ("Load (kWh)", 24), ("load_w", 0.006), ("x [MJ]", 24 / 3.6)],
)
def test_energy_becomes_mean_power(header, kw, tmp_path):
    text = f"time,{header}\n2024-01-01 00:00,6\n2024-01-01 00:15,6\n"
    assert history_of(text, tmp_path).power.values == pytest.approx([kw, kw])


def test_boiler_gas_in_therms_becomes_heat(tmp_path):
    text = "time,Gas [therms]\n2024-01-01 00:00,1\n2024-01-01 01:00,1\n"
    heat = history_of(text, tmp_path, "heat", measures="boiler_gas", scale=2).heat
    assert heat.values[0] == pytest.approx(29.3071 / 1.108 * 0.8 * 2)


def test_columns_are_added_with_their_weights(tmp_path):
    text = "time,In [kW],Out [W]\n2024-01-01 00:00,9,2000\n2024-01-01 01:00,5,0\n"
    assert list(history_of(text, tmp_path, columns={"In": 1, "Out": -1}).power.values) == [7, 5]


@pytest.mark.parametrize(
    ("day", "hours"), [("2024-03-10", [0, 1, 3, 4, 5]), ("2024-11-03", [0, 1, 1, 2, 3])]
)
def test_local_stamps_across_a_clock_change_have_no_gap(day, hours, tmp_path):
    rows = [f"{day} 0{hour}:00,{n}" for n, hour in enumerate(hours)]
    power = history_of("\n".join(["time,kW", *rows]), tmp_path).power
    assert list(np.diff(power.edges)) == [3600] * 5
    assert list(power.values) == [0, 1, 2, 3, 4]


def test_of_several_files_the_later_wins(tmp_path):
    (tmp_path / "meter-2.csv").write_text("time,kW\n2024-01-01 01:00,7\n2024-01-01 02:00,8\n")
    (tmp_path / "meter-1.csv").write_text("time,kW\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    site = cp.load_site(site_keys(power={"file": str(tmp_path / "meter-*.csv")}))
    assert list(site.history.power.values) == [1, 7, 8]
    assert "overlap and differ for 1h" in site.history.warnings[-1]


@pytest.mark.parametrize(("value", "warned"), [(2, False), (7, True)])
def test_tables_that_overlap_are_said_only_if_they_differ(value, warned, tmp_path):
    rows = [f"2024-01-01 0{h}:00,2,2024-01-01 0{h + 3}:00,{value}" for h in range(4)]
    history = history_of("\n".join(["time,kW,time,kW", *rows]), tmp_path)
    assert any("differ for 1h" in warning for warning in history.warnings) == warned


@pytest.mark.parametrize(
    ("header", "keys", "warning"),
    [("Outside", {}, "°C is assumed"), ("Outside (°C)", {"unit": "°F"}, "the file says °C")],
)
def test_a_doubtful_unit_of_temperature_is_said(header, keys, warning, tmp_path):
    text = f"time,kW,{header}\n2024-01-01 00:00,1,50\n2024-01-01 01:00,1,41"
    history = history_of(text, tmp_path, "temperature", column="Outside", **keys)
    assert warning in history.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,load\n2024-01-01 00:00,1\n2024-01-01 01:00,1", "kW or kWh"),
        ("time,a_kw,b_kw\n2024-01-01 00:00,1,2\n2024-01-01 01:00,1,2", "Choose one with `column`"),
        ("time,kW\n2024-01-01 00:00,1\n2024-01-01 01:00,1x\n2024-01-01 02:00,1", "line 3: "),
        (
            "time,kW\n2024-01-01 00:00,1\nsoon,1\n2024-01-01 02:00,1",
            "line 3: 'soon,1' has no valid time",
        ),
        (
            "time,kW\n2024-01-01 00:00,1\n2024-01-01 01:00,1\n2024-01-01 01:00,2",
            "line 4: this time",
        ),
        ("time,kWh\n2024-01-01,1\n2024-02-01,1\n2024-03-01,1", "too coarse"),
        ("", "no data"),
    ],
)
def test_faults_are_named(text, message, tmp_path):
    with pytest.raises(cp.InputError, match=message):
        history_of(text, tmp_path)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(cp.InputError, match="limit of 500,000,000"):
        cp.read_forecast(tmp_path / "huge.csv")

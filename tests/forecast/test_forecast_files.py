import pytest

import cogenplan as cp

SCENARIOS = """time,scenario,power_kw,heat_kw
2024-01-01T00:00Z,a,10,0
2024-01-01T00:00Z,b,20,4
2024-01-01T01:00Z,a,30,0
2024-01-01T01:00Z,b,30,8
2024-01-01T01:15Z,b,50,8
2024-01-01T01:15Z,a,40,8
"""


def read(text, tmp_path, **options):
    (tmp_path / "forecast.csv").write_text(text)
    return cp.read_forecast(tmp_path / "forecast.csv", **options)


def test_values_hold_until_the_next_stamp_and_the_last_as_long_as_the_one_before(tmp_path):
    forecast = read(SCENARIOS, tmp_path)
    assert list(forecast.edges - forecast.start) == [0, 3600, 4500, 5400]
    assert list(forecast.power.mean) == [15, 30, 45]
    assert forecast.power.sd == pytest.approx([50**0.5, 0, 50**0.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2024-01-01T01:15Z,a,40,8\n", "", "scenario 'a' has no row for this time; it has 2 of 3"),
        ("2024-01-01T01:00Z,b,30,8\n", "", "line 4: the scenario 'b' has no row"),
        ("b,20,4", "b,,4", "line 3: power_kw is empty"),
        ("b,20,4", "a,20,4", "line 3: this time came before"),
        ("heat_kw", "heat", "no column 'heat_kw'"),
        ("Z", "", "time zone"),
    ],
)
def test_faults_are_named(old, new, message, tmp_path):
    with pytest.raises(cp.InputError, match=message):
        read(SCENARIOS.replace(old, new), tmp_path)


def test_a_misspelt_column_is_not_ignored_in_silence(tmp_path):
    text = "time,power_kw,heat_kw,power_std_kw\n2024-01-01 00:00,1,1,1\n2024-01-01 01:00,1,1,1\n"
    assert "Did you mean 'power_sd_kw'" in read(text, tmp_path, timezone="UTC").warnings[0]


def test_too_many_scenarios_are_refused(tmp_path):
    rows = [f"2024-01-01T0{hour}:00Z,{k},1,1" for hour in (0, 1) for k in range(1001)]
    with pytest.raises(cp.InputError, match="limit of 1,000"):
        read("\n".join(["time,scenario,power_kw,heat_kw", *rows]), tmp_path)

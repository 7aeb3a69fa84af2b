"""The general rules, each on the smallest file that needs it."""

import io

import numpy as np
import openpyxl
import pytest

import cogenplan as cp
from cogenplan.readers.read import read_table
from cogenplan.readers.units import split_header
from tests.readers import samples


def hourly(head, values, separator=","):
    rows = [f"2024-01-20 {hour:02}:00{separator}{value}" for hour, value in enumerate(values)]
    return "\n".join([head, *rows])


def values_of(column):
    return column.read().series.values.tolist()


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Load (K Wh)", "kWh"),
        ("load_k_w", "kW"),
        ("Energy [kW·h]", "kWh"),
        ("Usage in Watt-hours", "Wh"),
        ("Kilowattstunden", "kWh"),
        ("Demand (megawatts)", "MW"),
        ("Gas (HCF)", "ccf"),
        ("Gas (1000 m3)", None),
        ("Verbrauch kWh/15min", "kWh"),
        ("Preis in Cent pro kWh", "ct/kWh"),
        ("Prix (c€/kWh)", "ct/kWh"),
        ("Tarif Rp./kWh", "ct/kWh"),
        ("kWh price (cents)", "ct/kWh"),
        ("Price (EUR / MWh)", "/MWh"),
        ("CT zone price ($/MWh)", "/MWh"),
        ("Carbon intensity (gCO₂eq/kWh)", "g/kWh"),
        ("co2_lbs_per_mwh", "lb/MWh"),
        ("Brennwert [kWh/m³]", "kWh/m3"),
        ("Outdoor Air Enthalpy [J/kg](Hourly)", "J/kg"),
    ],
)
def test_units_as_people_spell_them(header, unit):
    assert split_header(header)[1] == unit


@pytest.mark.parametrize(
    ("head", "unit"),
    [
        ("Contract capacity,50 kW\nTime,Load", None),
        ("Tariff,0.25 EUR/kWh\nAll in kWh\nTime,Load", "kWh"),
        ("Time,Price (EUR/MWh)\n,€", "/MWh"),
        ("From,01.01.2024\nTime,kWh", "kWh"),
    ],
)
def test_only_the_unit_of_the_readings_is_taken(head, unit, read):
    assert read(hourly(head, [2, 1, 3]))[0].unit == unit


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("kWh", [1, 2]),
        ("kWh", [500, 501, 503]),
        ("Total kWh", [1, 2, 3, 5]),
        ("Total kWh", [500, 502, 505]),
        ("Read value (kWh)", [3, 4, 6, 9, 13, 14, 18, 19, 22]),
        ("Zähler 1 (kWh)", list(range(10, 34))),
        ("kWh", [500, 502, 505, 507, 503, 506, 508, 510]),
        ("Meter reading (kWh)", [2, 2, 2]),
    ],
)
def test_demand_that_rises_is_no_register(header, values, read):
    assert values_of(read(hourly(f"Time,{header}", values))[0]) == values


@pytest.mark.parametrize(
    ("header", "counts"),
    [
        ("Meter reading (kWh)", [5000, 5002]),
        ("Zählerstand (kWh)", [5000, 5000, 5000]),
        ("kWh", [50000, 50002, 50005]),
    ],
)
def test_a_short_register(header, counts, read):
    assert values_of(read(hourly(f"Time,{header}", counts))[0]) == np.diff(counts).tolist()


def test_a_minus_after_the_number(read):
    assert values_of(read(hourly("Time,kW", ["2.5-", 1]))[0]) == [-2.5, 1]


@pytest.mark.parametrize(("separator", "number"), [("\t", "1.002"), (";", "1,002")])
def test_whole_hundreds_make_three_decimals_ambiguous(separator, number, read):
    with pytest.raises(cp.InputError, match="decimal ="):
        read(hourly(f"Time{separator}kW", [987, number], separator))[0].read()


def test_sensors_that_log_each_change_stay_apart_and_hold_their_values(read):
    seconds = np.cumsum([0, 7, 31, 12, 45, 9, 23, 60, 17, 38]).tolist()
    rows = [
        f"sensor.{name}_kw,{value},2024-01-20T00:{(at + lag) // 60:02}:{(at + lag) % 60:02}.120Z"
        for name, value, lag in (("house", 2, 0), ("solar", 5, 1))
        for at in seconds
    ]
    house, solar = read("\n".join(["entity_id,state,last_changed", *rows]))
    assert (house.unit, values_of(house), values_of(solar)) == ("kW", [2] * 10, [5] * 10)


def test_whole_lines_in_one_cell(read):
    lines = hourly('Time;"kW"', ["1,5", 2], ";").splitlines()
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append([line])
    book.save(file)
    quoted = "\n".join('"' + line.replace('"', '""') + '"' for line in lines)
    assert values_of(read(file.getvalue())[0]) == values_of(read(quoted)[0]) == [1.5, 2]


@pytest.mark.parametrize("markup", [samples.HTML, samples.EXCEL_XML])
def test_markup_that_passes_for_a_workbook(markup, read):
    (column,) = read(markup)
    assert (column.unit, values_of(column)) == ("kWh", [1.5, 2])


def test_wide_tables_with_wordy_headers(read):
    def clock(hour):
        return f"{(hour - 1) % 12 + 1}:00 {'ap'[hour % 24 // 12]}m"

    names = ",".join(f"{clock(hour)} to {clock(hour + 1)} Usage kWh" for hour in range(24))
    (column,) = read(f"Date,{names}\n2024-01-20" + ",2" * 24)
    assert (column.unit, values_of(column)) == ("kWh", [2] * 24)


@pytest.mark.parametrize(("day", "count"), [("2024-03-31", 46), ("2024-10-27", 50)])
def test_wide_half_hours_on_the_day_of_a_clock_change(day, count, read):
    names = ",".join(f"HH{n:02}" for n in range(1, 51))
    (column,) = read(f"kWh\nDate,{names}\n{day}" + ",2" * count, "Europe/London")
    assert values_of(column) == [2] * count


def test_a_long_header_is_read_at_once(read):
    assert values_of(read(hourly(f"Time,{'Verbrauch' * 9} - kWh", [2, 1]))[0]) == [2, 1]


def test_a_few_numbered_hours_and_minutes(read):
    (hours,) = read("Date,Hour Ending,kW\n2024-01-20,1,2\n2024-01-20,2,3")
    (minutes,) = read("Date,Hour,Minute,kW\n2024-01-20,0,0,2\n2024-01-20,0,30,3")
    assert [(c.read().series.edges % 86400).tolist() for c in (hours, minutes)] == [
        [0, 3600, 7200],
        [0, 1800, 3600],
    ]


def test_names_with_no_break_spaces_are_the_same(tmp_path):
    (tmp_path / "moves").write_text("from,cost\nfull\u00a0load,1\nfull load,2", encoding="utf-8")
    assert set(read_table(tmp_path / "moves", ["cost"], ["from"]).texts("from")) == {"full load"}


def test_green_button_water_is_no_gas(read):
    water = "<espi:commodity>9</espi:commodity><espi:uom>42"
    columns = read(samples.green_button().replace("<espi:uom>72", water))
    assert {column.unit for column in columns} == {"m3 of water"}


def test_nem12_saved_by_a_european_spreadsheet(read):
    resaved = samples.NEM12.replace(",", ";").replace(".", ",")
    assert np.nansum(values_of(read(resaved)[0])) == 68


@pytest.mark.parametrize(
    ("head", "stamp", "utc_hour"),
    [
        ("TimeUTC", "2024-07-20 {:02}:00", 0),
        ("Time (America/New_York)", "2024-07-20 {:02}:00", 4),
        ("Time zone,America/New_York\nTime", "2024-07-20 {:02}:00", 4),
        ("Time zone: (UTC+01:00) Amsterdam\nTime", "2024-07-20 {:02}:00", -2),
        ("Export time 2024-08-01 10:00 UTC\nTime", "2024-07-20 {:02}:00", -2),
        ("Time to nearest hour", "2024-07-20 {:02}", -2),
        ("Time", "20240720{:02}", -2),
        ("Time", "2024-07-20T{:02}:00+01:00[Europe/London]", -1),
        ("Time", "Sat Jul 20 2024 {:02}:00:00 GMT+0100 (British Summer Time)", -1),
    ],
)
def test_the_clock_of_the_stamps(head, stamp, utc_hour, read):
    rows = [f"{stamp.format(hour)},2" for hour in range(3)]
    series = read("\n".join([f"{head},kWh", *rows]), "Europe/Vienna")[0].read().series
    assert ((series.edges - 1721433600) / 3600 - utc_hour).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("last", ["00:00", "23:59", "23:59:59"])
def test_days_that_end_without_24_00(last, read):
    times = [*(f"{hour:02}:00" for hour in range(1, 24)), last]
    rows = [f"2024-01-{day},{time},{n}" for day in (20, 21) for n, time in enumerate(times)]
    series = read("\n".join(["Date,Time,kW", *rows]))[0].read().series
    assert (series.start % 86400, series.values.tolist()) == (0, [*range(24)] * 2)


def test_the_repeated_hour_as_2a_and_2b(read):
    rows = [f"27.10.2024;{hour}:00;{n}" for n, hour in enumerate(["01", "2A", "2B", "03"])]
    assert values_of(read("\n".join(["Datum;Zeit;kW", *rows]), "Europe/Vienna")[0]) == [0, 1, 2, 3]


def test_a_last_day_lasts_by_the_calendar(read):
    (column,) = read("Day,kWh\n2024-03-30,24\n2024-03-31,23", "Europe/Vienna")
    assert (np.diff(column.read().series.edges) / 3600).tolist() == [24, 23]


@pytest.mark.parametrize("months", [[1, 2, 3, 4], [10, 7, 4, 1]])
def test_a_month_alone_is_that_whole_month(months, read):
    rows = [f"2024-{month:02},{month}" for month in months]
    series = read("\n".join(["Month ending,Gas (kWh)", *rows]), "Europe/Vienna")[0].read().series
    known = ~np.isnan(series.values)
    hours = {1: 744, 2: 696, 3: 743, 4: 720, 7: 744, 10: 745}
    assert series.start == 1704063600
    assert series.values[known].tolist() == sorted(months)
    assert (np.diff(series.edges)[known] / 3600).tolist() == [hours[m] for m in sorted(months)]


@pytest.mark.parametrize(
    "text",
    [
        "Year,kWh\n2009-10,1\n2010-11,2\n2011-12,3",
        "Month,Hour,kW\n" + "".join(f"2024-0{m},{h},2\n" for m in (1, 2) for h in range(24)),
        f"Month,{','.join(map(str, range(24)))}\n2024-01{',2' * 24}\n2024-02{',2' * 24}",
    ],
    ids=["financial years", "typical days", "wide typical days"],
)
def test_what_only_looks_like_months_is_refused(text, read):
    with pytest.raises(cp.InputError, match="no data with time stamps"):
        read(text)


def test_a_short_year_in_front_is_not_taken_for_the_day(read):
    rows = [f"24-01-{day} {hour}:00,2" for day in (20, 21, 22) for hour in (10, 11)]
    with pytest.raises(cp.InputError, match="year first"):
        read("\n".join(["Time,kW", *rows]))


def test_a_total_with_a_date_is_no_reading(read):
    assert values_of(read(hourly("Time,kW", [2, 3]) + "\nTotal 2024-01-21,5")[0]) == [2, 3]


def test_numbers_that_stand_for_missing_readings_are_gaps(read):
    cells = ["2,ok", "-9999,ok", "0,missing", "0,ok", "3,ok"]
    readings = read(hourly("Time,kW,Status", cells))[0].read()
    np.testing.assert_equal(readings.series.values, [2, np.nan, np.nan, 0, 3])
    assert "2 in all" in readings.notes[0]

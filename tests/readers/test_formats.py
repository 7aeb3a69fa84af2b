import gzip
import io
import json
import zipfile
from datetime import datetime
from pathlib import Path

import pytest
import xlwt

import cogenplan as cp
from tests.builders import site_keys
from tests.readers import samples

SHARED = Path(__file__).parents[3] / "shared" / "data"


@pytest.fixture
def inspect(cli, tmp_path):
    def run(content, *flags):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        done = cli("inspect", path, "--json", *(flags or ["--timezone", "Europe/Vienna"]))
        if done.status:
            raise cp.InputError(done.err)
        summary = json.loads(done.out)
        return summary | {one["name"]: one for one in summary["series"]}

    return run


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("prefix", ["espi:", ""])
def test_green_button_scales_each_series_by_its_own_reading_type(prefix, inspect):
    found = inspect(samples.green_button(prefix))
    assert (found["format"], found["import"]["start"]) == (
        "Green Button",
        "2024-01-01T01:00:00+01:00",
    )
    assert (found["import"]["total_kwh"], found["export"]["total_kwh"]) == pytest.approx((6, 0.015))


def test_xml_entities_are_not_expanded(inspect):
    with pytest.raises(cp.InputError, match="entities"):
        inspect('<!DOCTYPE feed [<!ENTITY a "1">]>' + samples.green_button(body="&a;"))


def test_nem12_keeps_market_time_and_makes_null_data_a_gap(inspect):
    found = inspect(samples.NEM12, "--timezone", "Australia/Sydney")
    assert found["E1"]["start"] == "2024-01-01T01:00:00+11:00"
    assert (found["E1"]["total_kwh"], found["E1"]["intervals"], found["E1"]["gaps"]) == (68, 92, 1)
    assert found["B1"]["total_kwh"] == pytest.approx(0.96)
    assert "2 estimated" in found["warnings"][0]
    with pytest.raises(cp.InputError, match=r"line 3: .*48 values"):
        inspect(samples.NEM12.replace("0.5,", "", 1))


@pytest.mark.parametrize(
    ("text", "kind", "name", "start", "counts", "mean"),
    [
        (samples.ENTSOE, "ENTSO-E", "Day-ahead Price", "2024-03-30T23:00", (3, 1), 0.010),
        (samples.SMARD, "SMARD", "Österreich", "2024-10-26T23:00", (4, 0), 0.250),
        (samples.NYISO, "NYISO", "N.Y.C.", "2024-11-03T04:00", (4, 0), 0.050),
    ],
    ids=["entsoe", "smard", "nyiso"],
)
def test_market_prices_keep_their_own_clock(text, kind, name, start, counts, mean, inspect):
    found = inspect(text, "--timezone", "UTC")
    assert (found["format"], found[name]["start"][:16]) == (kind, start)
    assert (found[name]["intervals"], found[name]["gaps"]) == counts
    assert found[name]["mean_per_kwh"] == pytest.approx(mean)


def test_energyplus_passes_over_monthly_sums(inspect):
    (series,) = inspect(samples.ENERGYPLUS)["series"]
    assert (series["start"], series["total_kwh"]) == ("2023-01-31T22:00:00+01:00", pytest.approx(6))


def hours(form, count=24, first=0):
    return "".join(form.format(h=hour, n=hour + 1) + "\n" for hour in range(first, first + count))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Hour Ending,Load (kW)\n" + hours("01/20/2024,{n},2"),
        "Settlement Date,Settlement Period,kWh\n" + hours("20/01/2024,{n},1", 48),
        "Year,Month,Day,Hour,kW\n" + hours("2024,1,20,{h},2"),
        "Date,Time,kWh\n" + hours("20240120,{n:02}00,2"),
        "Datum;Uhrzeit;Wert (kW)\n20.01.2024" + hours(";{n:02}:00;2,0"),
        "Read time,Usage kWh\n" + hours("2024-01-20 {h:02}:59:59,2"),
        "Time,Power (kW)\n" + hours("2024-01-20 {h:02}:00-{n:02}:00,2"),
        "Zeit,kW\n" + hours("Sa. 20.1.24 {h}.00 Uhr,2"),
        "kWh,Interval End\n" + hours("2,2024-01-20 {n:02}:00"),
        hours("2024-01-20 {h:02}:00,2 kWh"),
        "Type,Date,Start,Usage,Units,Cost\n" + hours("Electric,1/20/24,{h}:00,2,kWh,$0.31"),
        "MPRN,Value,Read Type,End Time\n"
        + hours(
            "10001234567,2,Import (kW),20-01-2024 {n:02}:00\n"
            "10001234567,7,Export (kW),20-01-2024 {n:02}:00"
        ),
        "Time,kWh,,Time,kWh\n"
        + "".join(f"2024-01-20 {h}:00,2,,2024-01-20 {h + 12}:00,2\n" for h in range(12)),
        "Time,kWh,Time,kW\n"
        + hours("2024-01-20 {h}:00,2,2023-01-01 {h}:00,9", 20)
        + hours("2024-01-20 {h}:00,2,,", 4, 20),
        "Meter,Day,"
        + ",".join(f"HE{n}" for n in range(1, 25))
        + ",Total kWh\n7,2024-01-20"
        + ",2" * 24
        + ",48",
        "kWh\nDay,"
        + ",".join(f"{n % 24:02}:00" for n in range(1, 25))
        + "\n2024-01-20"
        + ",2" * 24,
        "Zeit;Gemessen (kWh);Ersatzwert\n20.01.2024 01:00;;2\n"
        + hours("20.01.2024 {n}:00;2;", 23, 1),
        "Time (UTC),kW\n2024-01-19 23:00,2\n" + hours("2024-01-20 {h}:00,2", 23),
        "Time,kW\n"
        + hours("2024-01-20 {h}:00,2", 12)
        + "".join(f"2024-01-20 {h}:{m},2\n" for h in range(12, 24) for m in ("00", "30")),
    ],
    ids=lambda text: text[:24],
)
def test_one_day_of_two_kilowatts_in_many_shapes(text, inspect):
    first = inspect(text)["series"][0]
    assert (first["start"], first["end"]) == (
        "2024-01-20T00:00:00+01:00",
        "2024-01-21T00:00:00+01:00",
    )
    assert (first["total_kwh"], first["lowest"], first["highest"], first["gaps"]) == (48, 2, 2, 0)


@pytest.mark.parametrize(
    ("counts", "total", "gaps"),
    [
        ([500, 502, 505, 507, 1, 4, 6, 8], 15, 0),
        ([99994, 99996, 99999, 1, 4, 6, 8, 10], 16, 0),
        ([500, 502, 505, 0, 509, 512, 514, 516], 16, 0),
        ([500, 502, 505, 9999, 509, 512, 514, 516], 16, 0),
        ([500, 502, "", "", 509, 512, 514, 516], 16, 0),
        ([5000, 5002, 5005, 3000, 3002, 3005, 3007, 3009], 14, 1),
    ],
)
def test_registers_across_resets_and_stray_readings(counts, total, gaps, inspect):
    rows = [f"2024-01-20 0{hour}:00,{count}" for hour, count in enumerate(counts)]
    (series,) = inspect("\n".join(["Time,Meter reading (kWh)", *rows]))["series"]
    assert (series["total_kwh"], series["gaps"]) == (pytest.approx(total), gaps)


@pytest.mark.parametrize(
    ("text", "message", "flags", "total"),
    [
        ("t,kWh\n01/02/2024,1\n02/02/2024,2", 'dates = "day-first"', ["--dates", "day-first"], 3),
        (
            't,kWh\n2024-01-01,"1,200"\n2024-01-02,"2,000"',
            'decimal = ","',
            ["--decimal", "."],
            3200,
        ),
        ("t,load\n2024-01-01,1\n2024-01-02,2", "kW or kWh", ["--unit", "kW"], 72),
    ],
)
def test_an_ambiguity_names_the_key_that_settles_it(text, message, flags, total, inspect):
    with pytest.raises(cp.InputError, match=message):
        inspect(text)
    assert inspect(text, *flags)["series"][0]["total_kwh"] == pytest.approx(total)


@pytest.mark.parametrize("line", [2, 3, 14, 25])
@pytest.mark.parametrize(
    "bad",
    [
        "2024-01-2O 05:00,2",
        "2024-01-32 05:00,2",
        "2024-01-21 05:00,2x",
        "2024-01-21 05:00,2,5",
        '2024-01-21 05:00,"2\n2024-01-21 06:00,2',
    ],
)
def test_damage_names_its_line(line, bad, inspect):
    lines = ("Time,kW\n" + hours("2024-01-20 {h:02}:00,2")).splitlines()
    lines[line - 1] = bad
    with pytest.raises(cp.InputError, match=rf"line {line}\b"):
        inspect("\n".join(lines))


def test_rows_that_are_left_out_are_said(inspect):
    found = inspect("Time,kW\n" + hours("2024-01-20 {h}:00,2") + "Total,48\nPrinted by the portal")
    assert (
        "line 26: 'Total 48' was left out as a total or a remark, as were 1 more"
        in found["warnings"][0]
    )


def test_the_files_of_an_archive_continue_each_other(inspect):
    days = {
        name: "Time,kW\n" + hours(f"2024-01-{day} {{h}}:00,2")
        for name, day in (("b", 20), ("a", 21))
    }
    found = inspect(zipped(**days, readme="Thank you for your custom."))
    assert [series["total_kwh"] for series in found["series"]] == [96]
    assert "readme has no readings" in found["warnings"][0]


@pytest.mark.parametrize(
    "pack",
    [lambda content: zipped(a=content, b=content), lambda content: gzip.compress(content * 2)],
)
def test_an_archive_past_the_limit_is_refused(pack, inspect, monkeypatch):
    monkeypatch.setattr("cogenplan.core.limits.FILE_BYTES", 10_000)
    with pytest.raises(cp.InputError, match=r"unpacked.* past the limit"):
        inspect(pack(b"0" * 6000))


def test_an_old_workbook(inspect):
    book, file = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "Exported for you")
    sheet, style = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    sheet.write(0, 1, "kWh")
    for hour in range(24):
        sheet.write(hour + 1, 0, datetime(2024, 1, 20, hour), style)
        sheet.write(hour + 1, 1, 1.125)
    book.save(file)
    assert inspect(file.getvalue())["kWh"]["total_kwh"] == 27


def test_prices_in_cents_and_a_per_that_contradicts_the_header(tmp_path):
    (tmp_path / "p.csv").write_text("Tag;Preis (ct/kWh)\n02.11.2024;20,5\n03.11.2024;30,5\n")
    price = {"file": str(tmp_path / "p.csv")}
    series = cp.load_site(site_keys(electricity={"buy": price})).tariff.buy.series
    assert list(series.values) == pytest.approx([0.205, 0.305])
    assert series.end - series.edges[1] == 25 * 3600
    with pytest.raises(cp.InputError, match="is per kWh, but `per` says MWh"):
        _ = cp.load_site(site_keys(electricity={"buy": price | {"per": "MWh"}})).tariff


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_site_file_and_a_map_as_windows_saves_them(encoding, tmp_path):
    frame = (
        cp.c65_map(3, 2)
        .to_frame()
        .rename(columns={"power_kw": "Power (kW)", "bypass_pct": "BYPASS %"})
    )
    text = "Our unit\n\n" + frame.to_csv(sep=";", decimal=",", index=False) + "Total;;1;2;3\n"
    (tmp_path / "map.csv").write_bytes(text.encode(encoding))
    keys = 'timezone\u00a0= "UTC"\r\ncurrency = "€"\r\n'
    keys += '[turbine]\r\nmap = "map.csv"\r\nstart_cost = "2.5"\r\n'
    (tmp_path / "site.toml").write_bytes(keys.encode(encoding))
    site = cp.load_site(tmp_path / "site.toml")
    clean = cp.load_site(
        site_keys(turbine={"start_cost": 2.5}), turbine_map=cp.c65_map(3, 2)
    ).turbine
    assert site.currency == "€"
    assert (site.turbine.power_kw.tolist(), site.turbine.cost.tolist()) == (
        clean.power_kw.tolist(),
        clean.cost.tolist(),
    )


@pytest.mark.skipif(not SHARED.exists(), reason="the public data are not beside the project")
@pytest.mark.parametrize(
    ("pattern", "name", "key", "figure"),
    [
        ("doe/*LargeHotel*", "Electricity:Facility", "total_kwh", "2433053.4"),
        ("doe/*LaGuardia*", "Electricity:Facility", "total_kwh", "12580.5"),
        ("cambridge/b57_gas*", "heating load", "total_kwh", "143892.0"),
        ("meters/hourly*", "import", "total_kwh", "2278.213"),
        ("meters/15min*", "import", "total_kwh", "1397.734"),
        ("meters/Gas*", "gas", "total", "1074.821"),
        ("meters/*month_solar*", "B1", "total_kwh", "589.172"),
        ("meters/*multiple*", "E1", "total_kwh", "1.920"),
        ("meters/NetzNOE*", "Gemessener Verbrauch", "total_kwh", "1727.462"),
        ("meters/Vorarlberg*", "Messwert in kWh", "total_kwh", "9.472"),
        ("meters/stromnetz*", "Verbrauch Gesamt - 1.8.0", "total_kwh", "369.003"),
        ("meters/stromnetz*", "Zaehlerstand Gesamt - 1.8.0", "total_kwh", "368.822"),
        ("meters/eplus*", "Electricity:Facility", "total_kwh", "8969.605"),
        ("prices/*2017*", "Day-ahead Price", "mean_per_kwh", "0.0341885"),
        ("prices/*2023*", "Day-ahead Price", "mean_per_kwh", "0.0950374"),
        ("prices/smard*", "Deutschland/Luxemburg", "mean_per_kwh", "0.0480906"),
        ("prices/nyiso/*03dam*", "LONGIL", "mean_per_kwh", "0.0215184"),
    ],
)
def test_public_files_give_their_known_figures(pattern, name, key, figure, inspect):
    (path,) = SHARED.glob(pattern)
    decimals = len(figure.partition(".")[2])
    assert f"{inspect(path.read_bytes())[name][key]:.{decimals}f}" == figure

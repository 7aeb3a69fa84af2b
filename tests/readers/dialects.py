"""Write one series in any of the ways that people and portals do."""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo

import openpyxl

DATES = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%m/%d/%Y",
    "%d/%m/%Y",
    "%Y/%m/%d",
    "%d-%b-%Y",
    "%b %d, %Y",
]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
STAMPS = ["start", "end", "split", "pair", "range", "times", "offset", "unix", "serial", "wide"]
FIRST_DAYS = {
    "Europe/Vienna": [(3, 29), (10, 25), (6, 13)],
    "America/New_York": [(3, 10), (11, 1), (2, 28)],
    "Australia/Sydney": [(10, 5), (12, 30)],
}
KW_PER = {
    "kW": lambda hours: 1,
    "W": lambda hours: 1e-3,
    "kWh": lambda hours: 1 / hours,
    "Wh": lambda hours: 1e-3 / hours,
}


@dataclass
class Written:
    content: bytes
    zone: str
    edges: list
    kw: list


def random_file(rng):
    zone = ZoneInfo(rng.choice(list(FIRST_DAYS)))
    stamps, unit = rng.choice(STAMPS), rng.choice(list(KW_PER))
    month, day = (6, 13) if stamps == "wide" else rng.choice(FIRST_DAYS[zone.key])
    first = datetime(2024, month, day, tzinfo=zone)
    days = 13 - day if day < 13 else 3
    step = rng.choice([900, 1800, 3600])
    edges = list(
        range(int(first.timestamp()), int((first + timedelta(days + 1)).timestamp()) + 1, step)
    )
    values = [rng.randrange(0, 250_000) / 100 for _ in edges[1:]]
    date, time = rng.choice(DATES), rng.choice(TIMES)
    workbook = rng.random() < 0.15
    separator = rng.choice(",;\t")
    decimal = "." if workbook else rng.choice(".,")
    thousands = rng.choice(["", "", "\u00a0", "," if decimal == "." else "."])

    def number(value):
        if workbook:
            return value
        return f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal})

    def text(instant, pattern=f"{date} {time}"):
        moment = datetime.fromtimestamp(instant, zone)
        typed = workbook and pattern == f"{date} {time}" and stamps != "range"
        return moment.replace(tzinfo=None) if typed else moment.strftime(pattern)

    def serial(instant):
        wall = datetime.fromtimestamp(instant, zone).replace(tzinfo=UTC).timestamp()
        return f"{wall / 86400 + 25569:.6f}".replace(".", decimal)

    header, cells = {
        "start": (["Zeit"], lambda a, b: [text(a)]),
        "end": (["Zeit"], lambda a, b: [text(b)]),
        "split": (["Date", "Time"], lambda a, b: [text(a, date), text(a, time)]),
        "pair": (["From", "To"], lambda a, b: [text(a), text(b)]),
        "range": (["Period"], lambda a, b: [f"{text(a)} - {text(b)}"]),
        "times": (
            ["DATE", "START", "END"],
            lambda a, b: [text(a, date), text(a, time), text(b - 60, time)],
        ),
        "offset": (["time"], lambda a, b: [datetime.fromtimestamp(a, zone).isoformat()]),
        "unix": (["timestamp"], lambda a, b: [a * rng_scale]),
        "serial": (["Date"], lambda a, b: [serial(a)]),
        "wide": (["Day"], lambda a, b: [text(a, date)]),
    }[stamps]
    rng_scale = rng.choice([1, 1000])
    rows = [cells(a, a + step) for a in edges[:-1]]
    titles = rng.choice(
        [[], [["Zählpunkt", "AT001"], ["Exported", "13.12.2024"], []], [["Load profile"]]]
    )
    where = (
        "title" if stamps == "wide" else rng.choice(["bracket", "words", "column", "row", "title"])
    )
    if where == "title":
        titles = [*titles, [f"All values in {unit}"]]
    under = []
    if stamps == "wide":
        count = 86400 // step
        header += [text(a, "%H:%M") for a in edges[:count]]
        rows = [
            rows[n] + list(map(number, values[n : n + count])) for n in range(0, len(rows), count)
        ]
    else:
        shown = values
        if stamps == "end" and unit.endswith("h") and rng.random() < 0.5:
            rows, shown = [[text(edges[0])], *rows], list(accumulate(values, initial=9_000_000.0))
        under = [[""] * len(header) + [unit]] if where == "row" else []
        name = "Verbrauch" if shown is values else "Zählerstand"
        header += {
            "bracket": [f"{name} [{unit}]"],
            "words": [f"{name} in {unit}"],
            "column": [name, "Unit"],
        }.get(where, [name])
        rows = [
            [*row, number(v), *[unit] * (where == "column")]
            for row, v in zip(rows, shown, strict=True)
        ]
    if rng.random() < 0.2:
        rows.insert(1, rows[0])
    if rng.random() < 0.3:
        rows.reverse()
    if rng.random() < 0.3:
        rows.insert(rng.randrange(len(rows)), [])
    table = [*titles, header, *under, *rows, *rng.choice([[], [[], ["Total", number(12.5)]]])]
    if rng.random() < 0.2:
        table = [["", *row] for row in table]
    content = _workbook(table) if workbook else _text(rng, table, separator)
    kw = [value * KW_PER[unit](step / 3600) for value in values]
    return Written(_packed(rng, content), zone.key, edges, kw)


def _workbook(table):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in table:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def _text(rng, table, separator):
    file, ending = io.StringIO(), rng.choice(["\n", "\r\n", "\r"])
    file.write(rng.choice(["", "", f"sep={separator}{ending}"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(file, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(table)
    return file.getvalue().encode(rng.choice(ENCODINGS))


def _packed(rng, content):
    way = rng.choice(["plain"] * 6 + ["zip", "gzip"])
    if way != "zip":
        return gzip.compress(content, mtime=0) if way == "gzip" else content
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("export/data"), content)
    return file.getvalue()

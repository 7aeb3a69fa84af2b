"""A first site file, from one's own files."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from cogenplan.core.clock import local
from cogenplan.core.errors import InputError, listed
from cogenplan.core.stamps import too_coarse
from cogenplan.readers.summary import Inspection
from cogenplan.site.site_lines import Role, Use, keys_of, likeliest, lines_of, toml

_CURRENCIES = {"EUR": r"€|\beur", "GBP": r"£|\bgbp|\bp/kwh", "CHF": r"\bchf", "USD": r"\$|\busd"}
_FORECAST_NEEDS = 3 * 86400


@dataclass(frozen=True)
class Starter:
    text: str
    day: date | None  # a day that can be planned, where the one after the history cannot


def starter_site(
    inspections: Sequence[Inspection], zone: ZoneInfo, folder: Path, settings: dict[str, str]
) -> Starter:
    """Every value that was assumed is marked CHECK. `folder` is where the site file will lie."""
    uses = [Use(inspection, series) for inspection in inspections for series in inspection.series]
    chosen = likeliest(uses)
    if "power" not in chosen:
        raise InputError("None of the files has electricity demand. Add the meter's export.")
    parts = {role: _same_series(use, uses) for role, use in chosen.items()}
    spans = {
        role: (min(u.series.series.start for u in own), max(u.series.series.end for u in own))
        for role, own in parts.items()
    }
    start, end = spans["power"]
    history_end, unusable = end, {}
    for role, (first, last) in spans.items():
        demand = chosen[role].series.kind == "demand"
        if demand and chosen[role].series.too_coarse:
            if role == "power":
                raise InputError(too_coarse("electricity", chosen[role].series.series))
            unusable[role] = "its readings are too coarse to plan from"
        elif role != "power" and (
            min(end, last) <= max(start, first)
            or (demand and min(end, last) - max(start, first) < min(_FORECAST_NEEDS, end - start))
        ):
            unusable[role] = "it does not cover the same days as the electricity readings"
        elif role != "temperature":
            start, end = max(start, first) if demand else start, min(end, last)
            history_end = min(history_end, last) if demand else history_end

    def table(role: Role, assumed: Sequence[str] = ()) -> list[str]:
        if role not in chosen:
            return list(assumed)
        files = [
            Path(os.path.relpath(use.inspection.path, folder)).as_posix() for use in parts[role]
        ]
        keys = keys_of(chosen[role], files, settings)
        if role == "heat" and chosen[role].inspection.format == "EnergyPlus":
            own = [use for use in uses if use.inspection is chosen[role].inspection]
            if burners := [u.series.name for u in own if u.is_gas and "Heat" in u.series.name]:
                del keys["column"]
                keys["columns"] = f"{{ {', '.join(f'{toml(name)} = 1' for name in burners)} }}"
        lines = lines_of(role, keys)
        if role in unusable:
            return [
                f"# CHECK: not used, since {unusable[role]}.",
                *(f"# {line}" for line in lines),
                *assumed,
            ]
        others = dict.fromkeys(
            u.series.name for u in uses if u.role == role and u not in parts[role]
        )
        lines[1:1] = [f"# CHECK: the files also have {listed(others, 3)}."] * bool(others)
        if year := chosen[role].inspection.assumed_year:
            lines.append(f"year = {year}                      # CHECK: the file has no year")
        if role == "heat":
            lines.append(
                '# CHECK: measures is "heat" for a heat meter, "boiler_gas" for a gas meter.'
            )
            lines += ['# CHECK: British gas in kWh needs unit = "kWh_hhv".'] * chosen[role].is_gas
        if role in ("electricity", "gas"):
            lines.append(
                "# CHECK: a market price lacks network fees and taxes. Add them: add = 0.08"
            )
        return lines

    headers = " ".join(use.series.header for use in uses).lower()
    currency = next((name for name, sign in _CURRENCIES.items() if re.search(sign, headers)), "USD")
    sections = [
        [
            "# Made by `cogenplan init`. Each CHECK is a guess: mend it before you trust a figure.",
            f"timezone = {toml(zone.key)}",
            f'currency = "{currency}"                 # CHECK: a label; all prices must be in it',
            '# holidays = "US-NY"             # a country or region, or a list of dates',
        ],
        [
            "[turbine]",
            'model = "c65"                    # CHECK: a 65 kW Capstone; or map = "map.csv"',
            "start_cost = 3.75                # CHECK: wear for each start",
            "stop_cost = 3.75                 # CHECK",
            "maintenance_per_kwh = 0.0155     # CHECK: against your service contract",
            "move_cost = 0.002                # CHECK: for each change; keeps set-points calm",
        ],
        table("gas", [
            "[gas]",
            "price = 0.04                     # CHECK: from your gas bill",
            'per = "kWh_hhv"                  # CHECK: or kWh_lhv, therm, MMBtu, Mcf, m3, kg',
        ]),
        ["[boiler]", "efficiency = 0.83                # CHECK: on the lower heating value"],
        [
            *table("electricity", [
                "[electricity]",
                "buy = 0.20                       # CHECK: per kWh, from your bill",
            ]),
            'sell = 0                         # CHECK: a price, "buy" or "forbidden"',
        ],
        table("power"),
        table("heat", ["# CHECK: without a [heat] table the turbine's heat is worth nothing."]),
        table("temperature"),
    ]  # fmt: skip
    text = "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"
    prices_end = min(
        (spans[r][1] for r in ("electricity", "gas") if r in spans and r not in unusable),
        default=None,
    )
    if prices_end is None or prices_end >= history_end + 2 * 86400:
        return Starter(text, None)
    return Starter(
        text, local(min(prices_end, history_end + 86400), zone).date() - timedelta(days=1)
    )


def _same_series(chosen: Use, uses: Sequence[Use]) -> list[Use]:
    """Files that continue each other, such as one for each month, in order of time."""
    alike = [u for u in uses if u.role == chosen.role and u.series.name == chosen.series.name]
    spans = {(u.series.series.start, u.series.series.end) for u in alike}
    return (
        sorted(alike, key=lambda u: u.series.series.start) if len(spans) == len(alike) else [chosen]
    )

"""A rate of the Utility Rate Database as periods and charges."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.core.durations import DAY
from cogenplan.tariff.charges import (
    ALL_MONTHS,
    USUAL_WINDOW_SECONDS,
    DemandCharge,
    FixedCharges,
    Ratchet,
)
from cogenplan.tariff.hours import Hours, HourTable
from cogenplan.tariff.tariff import Period, Price
from cogenplan.tariff.tiers import Tier, Tiers, TierUnit
from cogenplan.tariff.urdb_fields import Fields

_KW_PER_HP = 0.7457
_ENERGY_UNITS: dict[str, TierUnit] = {
    "kwh": "month",
    "kwh daily": "day",
    **dict.fromkeys(("kwh/kw", "kwh/kva", "kwh/hp"), "kW"),
    **dict.fromkeys(("kwh/kw daily", "kwh/kva daily", "kwh/hp daily"), "kW day"),
}


@dataclass(frozen=True)
class Rate:
    periods: tuple[Period, ...]
    surcharge: Price
    demand_charges: tuple[DemandCharge, ...]
    fixed: FixedCharges
    warnings: tuple[str, ...]


def rate_from_urdb(values: Mapping[str, Any], source: str, *, own_export: bool) -> Rate:
    """Without `own_export` the rate's export prices are left out, for the site's to hold."""
    fields, notes = Fields(values, source), list[str]()
    periods = tuple(_energy_periods(fields, own_export, notes))
    charges = tuple(_demand_charges(fields, notes))
    coincident = (tier for period in fields.structure("coincidentratestructure") for tier in period)
    if any(_price(tier) for tier in coincident):
        notes.append("its coincident charge (coincidentratestructure) is not applied")
    if fields.number("demandreactivepowercharge"):
        notes.append("its reactive power charge (demandreactivepowercharge) is not applied")
    net_metering = fields.text("dgrules", default="") == "net metering" or values.get(
        "usenetmetering"
    )
    if own_export and net_metering and not any(period.sell for period in periods):
        notes.append(
            'its net metering (dgrules) is not applied; if it holds for you, set sell = "buy"'
        )
    adjustments = fields.monthly("fueladjustmentsmonthly")
    surcharge = tuple(adjustments) if any(adjustments) else 0.0
    warnings = tuple(f"{source}: {note}." for note in dict.fromkeys(notes))
    return Rate(periods, surcharge, charges, _fixed_charges(fields), warnings)


def _price(tier: Fields) -> float:
    return tier.number("rate") + tier.number("adj")


def _schedule(fields: Fields, kind: str, count: int, spare: bool = False) -> Ints:
    names = (f"{kind}weekdayschedule", f"{kind}weekendschedule")
    return np.array([fields.periods(name, (12, 24), count, spare) for name in names])


def _tiers(tiers: list[Fields], units: list[TierUnit], kw_per_unit: float = 1.0) -> Tiers:
    found: list[Tier] = []
    for tier, unit in zip(tiers, units, strict=True):
        up_to = tier.number("max", math.inf) * kw_per_unit
        earlier = [one.up_to for one in found if one.per == unit]
        if tier is not tiers[-1] and (up_to == math.inf or up_to < max(earlier, default=0)):
            raise tier.error("max", "must be there, and above that of the tier before")
        found.append(Tier(_price(tier) / kw_per_unit, up_to, unit))
    return Tiers(tuple(found) or (Tier(0.0),))


def _energy_periods(fields: Fields, own_export: bool, notes: list[str]) -> Iterator[Period]:
    structure = fields.structure("energyratestructure")
    if not structure:
        notes.append("it has no energyratestructure, so energy costs nothing")
        return
    # Some published rates name a second season, and give only the one price for both.
    schedule = _schedule(fields, "energy", len(structure), spare=len(structure) == 1)
    if schedule.max() == len(structure):
        notes.append(
            "its energy schedules name a period 1 that has no prices, so period 0's are used"
        )
        schedule[:] = 0
    for number in np.unique(schedule).tolist():
        tiers, units = structure[number], []
        if not any({"rate", "adj"} & set(tier.values) for tier in tiers):
            raise fields.error(f"energyratestructure[{number}]", "has no tier with a rate")
        for tier in tiers:
            unit = tier.text("unit", default="kwh")
            if unit not in _ENERGY_UNITS:
                raise tier.error("unit", f"is {unit!r}, which is no unit of a tier")
            units.append(_ENERGY_UNITS[unit])
            if ("hp" in unit or "kva" in unit) and len(tiers) > 1:
                notes.append(f"tiers in {unit} are counted per kW")
        if len(set(units[:-1])) > 1:
            notes.append("its tiers have different units, and each limit counts from zero")
        sell = [tier.number("sell") for tier in tiers]
        if own_export and len(set(sell)) > 1:
            notes.append("export is credited at the first tier's `sell`")
        price = _tiers(tiers, units)
        yield Period(
            f"Energy, period {number}",
            HourTable(schedule == number),
            price if len(tiers) > 1 else price.tiers[0].price,
            sell[0] if own_export else None,
        )


def _demand_charges(fields: Fields, notes: list[str]) -> Iterator[DemandCharge]:
    window = round(60 * fields.number("demandwindow")) or USUAL_WINDOW_SECONDS
    if window < 0 or DAY % window:
        raise fields.error("demandwindow", "must be a number of minutes that divides a day")

    def rates(structure: str, *unit_names: str) -> tuple[list[Tiers], bool]:
        periods, unit = fields.structure(structure), fields.text(*unit_names, default="kw")
        if periods and unit.removesuffix(" daily") not in ("kw", "kva", "hp"):
            raise fields.error(unit_names[0], f"is {unit!r}, which is no unit of demand")
        if periods and "kva" in unit:
            notes.append("demand in kVA is counted as kW, as at a power factor of 1")
        if periods and "daily" in unit:
            notes.append(f"a rate per {unit} is paid on the month's peak, for each of its days")
        found = [
            _tiers(p, ["month"] * len(p), _KW_PER_HP if "hp" in unit else 1.0) for p in periods
        ]
        return found, "daily" in unit

    flat, daily = rates("flatdemandstructure", "flatdemandunit", "flatdemandunits", "demandunits")
    ratchets = tuple(_ratchets(fields, notes))
    if flat:
        by_month = tuple(flat[p] for p in fields.periods("flatdemandmonths", (12,), len(flat)))
        yield DemandCharge("Demand", Hours(), by_month, window, ratchets, daily)
    timed, daily = rates("demandratestructure", "demandrateunit", "demandrateunits", "demandunits")
    if timed and ratchets:
        notes.append("its ratchet is not applied to the time-of-use demand charges")
    schedule = _schedule(fields, "demand", len(timed)) if timed else np.empty(0)
    for number, rate in enumerate(timed):
        if any(tier.price for tier in rate.tiers) and (schedule == number).any():
            hours = HourTable(schedule == number)
            yield DemandCharge(f"Demand, period {number}", hours, (rate,) * 12, window, (), daily)


def _ratchets(fields: Fields, notes: list[str]) -> Iterator[Ratchet]:
    def share(name: str, value: float) -> float:
        if not 0 <= value <= 100:
            raise fields.error(name, f"is {value:g}, which is neither a fraction nor a percentage")
        return value / 100 if value > 1 else value

    if lookback := share("lookbackpercent", fields.number("lookbackpercent")):
        marked = tuple(
            m for m, mark in zip(ALL_MONTHS, fields.monthly("lookbackmonths"), strict=True) if mark
        )
        months_back = round(fields.number("lookbackrange"))
        if not 0 <= months_back <= 120:
            raise fields.error("lookbackrange", "must be a number of months")
        if not months_back and not marked:
            notes.append("lookbackpercent names no months, so the last 11 are assumed")
        yield Ratchet((lookback,) * 12, months_back or 11, marked or ALL_MONTHS)
    name = "demandratchetpercentage"
    if any(shares := tuple(share(name, value) for value in fields.monthly(name))):
        notes.append(f"{name} is taken as each month's share of the highest of the 11 before")
        yield Ratchet(shares)


def _fixed_charges(fields: Fields) -> FixedCharges:
    def by_period(name: str, unit_name: str) -> dict[str, float]:
        unit = fields.text(unit_name, default="$/month").rpartition("/")[2]
        if unit not in ("day", "month", "year"):
            raise fields.error(unit_name, "must be $/day, $/month or $/year")
        return {"day": 0.0, "month": 0.0, "year": 0.0, unit: fields.number(name)}

    fixed = by_period("fixedchargefirstmeter", "fixedchargeunits")
    least = by_period("mincharge", "minchargeunits")
    # A rate may carry one charge under both its old name and its new one.
    monthly = (
        fixed["month"] + fixed["year"] / 12
        if any(fixed.values())
        else fields.number("fixedmonthlycharge")
    )
    return FixedCharges(
        per_month=monthly,
        per_day=fixed["day"],
        minimum_per_month=least["month"] or fields.number("minmonthlycharge"),
        minimum_per_day=least["day"],
        minimum_per_year=least["year"] or fields.number("annualmincharge"),
    )

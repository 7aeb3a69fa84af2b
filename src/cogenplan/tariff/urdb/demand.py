"""The demand charges of a rate, and their ratchets."""

from collections.abc import Iterator

from cogenplan.core.durations import DAY
from cogenplan.tariff.charges import (
    MOST_RATCHET_MONTHS,
    USUAL_RATCHET_MONTHS,
    USUAL_WINDOW_SECONDS,
    DemandCharge,
    Ratchet,
)
from cogenplan.tariff.hours import ALL_MONTHS, Hours, HourTable
from cogenplan.tariff.tiers import Tiers
from cogenplan.tariff.urdb.fields import Fields
from cogenplan.tariff.urdb.tiers import KW_PER_HP, demand_tiers, has_prices


def demand_charges(fields: Fields, tiers_per_kw: bool) -> Iterator[DemandCharge]:
    """With `tiers_per_kw`, energy needs a billing demand even where that has no price itself."""
    window, ratchets = _window_seconds(fields), tuple(_ratchets(fields))
    flat, daily = _rates(fields, "flatdemandstructure", "flatdemandunit")
    if flat:
        by_month = tuple(flat[p] for p in fields.periods("flatdemandmonths", (12,), len(flat)))
        yield DemandCharge("Demand", Hours(), by_month, window, ratchets, daily)
    elif tiers_per_kw:
        yield DemandCharge("Billing demand", Hours(), (Tiers.flat(0.0),) * 12, window, ratchets)
    timed = list(_time_of_use_charges(fields, window))
    if timed and ratchets:
        fields.note("its ratchet is not applied to the time-of-use demand charges")
    yield from timed


def _time_of_use_charges(fields: Fields, window: int) -> Iterator[DemandCharge]:
    rates, daily = _rates(fields, "demandratestructure", "demandrateunit")
    if not rates:
        return
    schedule = fields.schedule("demand", len(rates))
    for number, rate in enumerate(rates):
        if not any(tier.price for tier in rate.tiers):
            continue
        if number in schedule:
            hours = HourTable(schedule == number)
            yield DemandCharge(f"Demand, period {number}", hours, (rate,) * 12, window, (), daily)
        else:
            fields.note(f"demandratestructure[{number}] is in neither schedule, so is not applied")


def _window_seconds(fields: Fields) -> int:
    minutes = fields.number("demandwindow")
    if minutes < 0 or minutes % 1 or (minutes and DAY % (60 * minutes)):
        raise fields.error("demandwindow", "must be a number of minutes that divides a day")
    return round(60 * minutes) or USUAL_WINDOW_SECONDS


def _rates(fields: Fields, name: str, unit_name: str) -> tuple[list[Tiers], bool]:
    """Per kW for each period, or none if nothing is charged; and whether they are paid daily."""
    structure = fields.structure(name)
    if not has_prices(structure):
        return [], False
    unit = fields.text(unit_name, f"{unit_name}s", "demandunits", default="kw")
    if unit.removesuffix(" daily") not in ("kw", "kva", "hp"):
        raise fields.error(unit_name, f"is {unit!r}, which is no unit of demand")
    if "kva" in unit:
        fields.note("demand in kVA is counted as kW, as at a power factor of 1")
    if "daily" in unit:
        fields.note(f"a rate per {unit} is paid on the month's peak, for each of its days")
    kw_per_unit = KW_PER_HP if "hp" in unit else 1.0
    return [demand_tiers(period, kw_per_unit) for period in structure], "daily" in unit


def _ratchets(fields: Fields) -> Iterator[Ratchet]:
    if share := _share(fields, "lookbackpercent", fields.number("lookbackpercent")):
        yield _lookback(fields, share)
    name = "demandratchetpercentage"
    if any(shares := tuple(_share(fields, name, value) for value in fields.monthly(name))):
        fields.note(f"{name} is taken as each month's share of the highest of the 11 before")
        yield Ratchet(shares)


def _lookback(fields: Fields, share: float) -> Ratchet:
    marks = fields.monthly("lookbackmonths")
    marked = tuple(month for month, mark in zip(ALL_MONTHS, marks, strict=True) if mark)
    months_back = round(fields.number("lookbackrange"))
    if not 0 <= months_back <= MOST_RATCHET_MONTHS:
        raise fields.error("lookbackrange", "must be a number of months")
    if not months_back and not marked:
        fields.note("lookbackpercent names no months, so the last 11 are assumed")
    return Ratchet((share,) * 12, months_back or USUAL_RATCHET_MONTHS, marked or ALL_MONTHS)


def _share(fields: Fields, name: str, value: float) -> float:
    if not 0 <= value <= 100:
        raise fields.error(name, f"is {value:g}, which is neither a fraction nor a percentage")
    return value / 100 if value > 1 else value

"""A whole rate: its parts, and what of it is not applied."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cogenplan.tariff.charges import DemandCharge, FixedCharges
from cogenplan.tariff.tariff import Period, Price
from cogenplan.tariff.tiers import Tiers
from cogenplan.tariff.urdb.demand import demand_charges
from cogenplan.tariff.urdb.energy import energy_periods
from cogenplan.tariff.urdb.fields import Fields
from cogenplan.tariff.urdb.tiers import has_prices

_LEFT_OUT_BY_SERVICE = {"delivery": "the supplier's price", "energy": "the cost of delivery"}


@dataclass(frozen=True)
class Rate:
    periods: tuple[Period, ...]
    surcharge: Price
    demand_charges: tuple[DemandCharge, ...]
    fixed: FixedCharges
    warnings: tuple[str, ...]


def rate_from_urdb(values: Mapping[str, Any], source: str, *, own_export: bool) -> Rate:
    """Without `own_export` the rate's export prices are left out, for the site's to hold."""
    fields = Fields(values, source)
    periods = tuple(energy_periods(fields, own_export))
    tiers_per_kw = any(isinstance(p.buy, Tiers) and p.buy.depend_on_peak for p in periods)
    charges = tuple(demand_charges(fields, tiers_per_kw))
    _note_charges_left_out(fields)
    if own_export:
        _note_export_rules(fields, has_export_price=any(period.sell for period in periods))
    adjustments = fields.monthly("fueladjustmentsmonthly")
    surcharge = tuple(adjustments) if any(adjustments) else 0.0
    return Rate(periods, surcharge, charges, _fixed_charges(fields), fields.warnings)


def _note_charges_left_out(fields: Fields) -> None:
    if has_prices(fields.structure("coincidentratestructure")):
        fields.note("its coincident charge (coincidentratestructure) is not applied")
    if fields.number("demandreactivepowercharge"):
        fields.note("its reactive power charge (demandreactivepowercharge) is not applied")
    service = fields.text("servicetype", default="")
    if service in _LEFT_OUT_BY_SERVICE:
        fields.note(f"its servicetype is {service}, so {_LEFT_OUT_BY_SERVICE[service]} is left out")


def _note_export_rules(fields: Fields, has_export_price: bool) -> None:
    rules = fields.text("dgrules", default="")
    net_metering = fields.text("usenetmetering", default="") in ("true", "1")
    if rules == "buy all sell all":
        fields.note("its buy all, sell all (dgrules) is not applied; only net export is sold")
    elif (net_metering or rules == "net metering") and not has_export_price:
        name = "usenetmetering" if net_metering else "dgrules"
        fields.note(
            f'its net metering ({name}) is not applied; if it holds for you, set sell = "buy"'
        )


def _fixed_charges(fields: Fields) -> FixedCharges:
    fixed = _by_unit(fields, "fixedchargefirstmeter", "fixedchargeunits")
    least = _by_unit(fields, "mincharge", "minchargeunits")
    # A rate may carry one charge under both its old name and its new one.
    fixed = fixed or {"month": fields.number("fixedmonthlycharge")}
    return FixedCharges(
        per_month=fixed.get("month", 0.0) + fixed.get("year", 0.0) / 12,
        per_day=fixed.get("day", 0.0),
        minimum_per_month=least.get("month") or fields.number("minmonthlycharge"),
        minimum_per_day=least.get("day", 0.0),
        minimum_per_year=least.get("year") or fields.number("annualmincharge"),
    )


def _by_unit(fields: Fields, name: str, unit_name: str) -> dict[str, float]:
    """The charge under "day", "month" or "year"; empty if there is none."""
    if not (charge := fields.number(name)):
        return {}
    unit = fields.text(unit_name, default="$/month").rpartition("/")[2].strip()
    if unit not in ("day", "month", "year"):
        raise fields.error(unit_name, "must be $/day, $/month or $/year")
    return {unit: charge}

"""Bill a site's history."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cogenplan.core.clock import Day, date_of, day_end, day_start, time_text
from cogenplan.core.durations import duration_text
from cogenplan.core.errors import InputError
from cogenplan.core.files import PathLike
from cogenplan.core.months import Month, months_between
from cogenplan.core.series import Series
from cogenplan.core.table import Table
from cogenplan.forecast.history import bridged
from cogenplan.site.schedule_file import operation_of, read_schedule
from cogenplan.site.site import Site
from cogenplan.tariff.bill import Bill
from cogenplan.tariff.billing import bill_for
from cogenplan.tariff.ledger import Ledger
from cogenplan.tariff.tariff import Tariff

if TYPE_CHECKING:
    import pandas as pd


def bill(
    site: Site,
    first: Day | None = None,
    last: Day | None = None,
    *,
    schedule: PathLike | pd.DataFrame | None = None,
) -> Bill:
    """The bill for the local days `first` to `last`, with no turbine or with a schedule.

    By default it covers the schedule, or else the whole history.
    """
    history, zone, operation = site.history, site.zone, None
    start, end = history.start, history.end
    if schedule is not None:
        if isinstance(schedule, str | os.PathLike):
            table = read_schedule(Path(schedule))
        else:
            table = Table.from_frame(schedule, "The schedule")
        operation = operation_of(table, site)
        start, end = int(operation.edges[0]), int(operation.edges[-1])
    start = start if first is None else day_start(date_of(first), zone)
    end = end if last is None else day_end(date_of(last), zone)
    if not history.start <= start < end <= history.end:
        raise InputError(
            f"{site.source}: the history runs from {time_text(history.start, zone)} to "
            f"{time_text(history.end, zone)}, so {time_text(start, zone)} to "
            f"{time_text(end, zone)} cannot be billed. "
            "Choose days within it, with --from before --to."
        )
    warnings = [*history.warnings, *history.flaws(start, end, zone)]
    if site.keys.gas is None and operation is None:
        tariff = site.electricity_tariff
        warnings += ["There is no [gas] table, so heat costs nothing."] * (history.heat is not None)
    else:
        tariff = site.tariff
    if operation is not None and (operation.edges[0] > start or operation.edges[-1] < end):
        warnings.append("The schedule does not cover the whole bill. Elsewhere the turbine is off.")
    heat = Series.constant(0.0, start, end) if history.heat is None else bridged(history.heat)
    power = bridged(history.power).between(start, end)
    found = bill_for(tariff, power, heat, operation, ledger_before(site, tariff, start))
    warnings += [*tariff.warnings, *billing_warnings(site, tariff, start, end)]
    return replace(found, currency=site.currency, warnings=tuple(dict.fromkeys(warnings)))


def ledger_before(site: Site, tariff: Tariff, start: int) -> Ledger:
    """The history's months before that of `start`, without a turbine."""
    ledger, power = Ledger(tariff), site.history.power
    month_start = Month.of(start, site.zone).start(site.zone)
    if power.start < month_start and (tariff.demand_charges or tariff.has_tiers):
        ledger.record(power.between(power.start, month_start))
    return ledger


def billing_warnings(site: Site, tariff: Tariff, start: int, end: int) -> list[str]:
    """Where the bill cannot be what the utility's would be."""
    found, zone, power = [], site.zone, site.history.power
    months = months_between(start, end, zone)
    partial = [str(m) for m, a, b in months if (a, b) != (m.start(zone), m.end(zone))]
    fixed = tariff.fixed
    if partial and (tariff.demand_charges or tariff.has_tiers or fixed.per_month):
        found.append(
            f"Only part of {' and '.join(partial)} is billed. Fixed charges are in proportion; "
            "demand charges and monthly tiers are those of a whole month."
        )
    if fixed.minimum_per_year and sum(m.number == 12 for m, _, _ in months[11:]) * 12 < len(months):
        found.append("The yearly minimum charge is applied only to whole calendar years.")
    window = min((charge.window_seconds for charge in tariff.demand_charges), default=np.inf)
    if window < power.step_seconds:
        found.append(
            f"The readings are {duration_text(power.step_seconds)} apart, but demand is charged on "
            f"windows of {duration_text(window)}. The real peaks are likely higher."
        )
    back = max((r.months_back for c in tariff.demand_charges for r in c.ratchets), default=0)
    if back and (months[0][0] + -back).start(zone) < power.start:
        found.append("The ratchet looks back before the history begins. Those peaks are left out.")
    return found

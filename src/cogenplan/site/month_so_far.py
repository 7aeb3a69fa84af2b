"""The tariff and the paid peaks that a single plan starts from."""

import math

import numpy as np

from cogenplan.core.errors import InputError
from cogenplan.core.months import Month
from cogenplan.dispatch.peaks import PaidPeak
from cogenplan.forecast.forecast import Forecast
from cogenplan.site.peak_outlook import at_likely_tier, likely_peak_kw, recent_demand
from cogenplan.site.site import Site
from cogenplan.tariff.charges import DemandCharge
from cogenplan.tariff.ledger import Ledger
from cogenplan.tariff.tariff import Tariff


def planning_tariff(
    site: Site, forecast: Forecast, from_history: bool
) -> tuple[Tariff, tuple[str, ...]]:
    if not site.tariff.has_tiers:
        return site.tariff, ()
    power = forecast.power.mean
    own = float(np.average(power, weights=np.diff(forecast.edges))), float(power.max())
    mean_kw, peak_kw = (from_history and recent_demand(site.history, forecast.start)) or own
    month = Month.of(forecast.start, site.zone)
    return at_likely_tier(site.tariff, month, mean_kw, peak_kw), (
        f"Tiered prices are those of a month of {mean_kw * 24 * month.days:,.0f} kWh, which is "
        "recent demand without the turbine.",
    )


def paid_peaks(
    site: Site, tariff: Tariff, now: int, peak_kw: float | None, from_history: bool
) -> tuple[PaidPeak, tuple[str, ...]]:
    """`peak_kw` is the month's peak so far; without it the history says, if there is one."""
    ledger, this_month = Ledger(tariff), Month.of(now, site.zone)
    warnings: tuple[str, ...] = ()
    if peak_kw is not None:
        if not tariff.demand_charges:
            raise InputError("--peak does not apply: the site has no demand charge. Drop it.")
        if not 0 <= peak_kw < math.inf:
            raise InputError(f"--peak is {peak_kw}. Give the month's highest import so far, in kW.")
        for charge in tariff.demand_charges:
            ledger.raise_peak(charge, this_month, peak_kw)
    elif tariff.demand_charges and site.has_history:
        power = site.history.power
        ended = int(power.edges[max(int(np.searchsorted(power.edges, now, "right")) - 1, 0)])
        if ended > power.start:
            ledger.record(power.between(power.start, ended))
        if highest := max(ledger.billed_kw(c, this_month) for c in tariff.demand_charges):
            warnings = (
                f"The month's peak so far, {highest:,.1f} kW, is the history's demand with no "
                "turbine. If the turbine has been running, give the metered peak with --peak.",
            )

    def paid(charge: DemandCharge, month: Month) -> float:
        likely = (
            likely_peak_kw(charge, month, now, site.history, tariff, site.plant)
            if from_history
            else 0.0
        )
        return max(ledger.billed_kw(charge, month), likely)

    return paid, warnings

"""The best schedule that can be found when all demand is known."""

from dataclasses import replace

import numpy as np

from cogenplan.backtest.foresight import foreseen
from cogenplan.backtest.period import Actuals
from cogenplan.core.months import Month
from cogenplan.dispatch.methods import Nominal
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.solve import QUICK_ROUNDS, solve
from cogenplan.site.peak_outlook import at_likely_tier
from cogenplan.tariff.billing import STANDING
from cogenplan.tariff.tariff import Tariff
from cogenplan.tariff.tiers import Tiers


def with_hindsight(actuals: Actuals) -> tuple[Schedule, float | None]:
    """The schedule, and a lower bound on any bill; None where it is the best there is."""
    tariff, problem = actuals.site.tariff, actuals.problem

    def solved(own: Tariff) -> tuple[Schedule, float]:
        if actuals.site.plant.features:
            return foreseen(actuals, own)
        prices = own.prices(problem.forecast.edges).without_limits()
        solution, _ = solve(replace(problem, prices=prices), Nominal(), QUICK_ROUNDS)
        return solution.schedule, solution.lower_bound

    cheapest, bound = solved(tariff.with_tiers_at(Tiers.least_price))
    fixed = tariff.fixed
    has_minimum = fixed.minimum_per_month or fixed.minimum_per_day or fixed.minimum_per_year
    if not (problem.peaks or tariff.has_tiers or has_minimum or actuals.site.plant.features):
        return cheapest, None
    # Tiers, ratchets and minimum charges only add to this.
    bound += sum(peak.rate.cost(peak.paid_kw) for peak in problem.peaks)
    bill = actuals.bill(cheapest.operation())
    bound += sum(
        line.amount for month in bill.months for line in month.lines if line.name in STANDING
    )
    if not tariff.has_tiers:
        return cheapest, bound
    mean_kw = sum(month.import_kwh for month in bill.months) / (24 * len(actuals.period))
    peak_kw = float(np.mean([month.peak_kw for month in bill.months]))
    month = Month.of(actuals.grid.start, actuals.site.zone)
    likely, _ = solved(at_likely_tier(tariff, month, mean_kw, peak_kw))
    return min(cheapest, likely, key=lambda one: actuals.bill(one.operation()).total), bound

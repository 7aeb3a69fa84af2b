"""Work out a bill from demand, and from what a turbine did."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from cogenplan.core.clock import local
from cogenplan.core.months import Month, months_between
from cogenplan.core.series import Series
from cogenplan.tariff.bill import Bill, Line, MonthBill
from cogenplan.tariff.electricity_lines import STANDING, electricity_lines, electricity_total
from cogenplan.tariff.ledger import Ledger
from cogenplan.tariff.operation import Operation
from cogenplan.tariff.plant_lines import carbon_lines, emissions_kg, gas_lines, turbine_lines
from cogenplan.tariff.tariff import Tariff
from cogenplan.tariff.usage import Usage

__all__ = ["STANDING", "Operation", "bill_for", "covers_year"]


def bill_for(
    tariff: Tariff, power: Series, heat: Series, operation: Operation | None, ledger: Ledger
) -> Bill:
    """Over the span of `power`, leaving out its gaps. `ledger` has the time before it."""
    zone = tariff.calendar.zone
    months = []
    for month, start, end in months_between(power.start, power.end, zone):
        usage = Usage.of(tariff, month, power.between(start, end), heat, operation)
        months.append(_month_bill(usage, ledger))
        if month.number == 12 and covers_year(power.start, end, month.year, zone):
            months[-1] = _december_of(months[-12:], tariff.fixed.minimum_per_year)
    return Bill(local(power.start, zone), local(power.end, zone), tuple(months))


def covers_year(start: int, end: int, year: int, zone: ZoneInfo) -> bool:
    return start <= Month(year, 1).start(zone) and Month(year, 12).end(zone) <= end


def _month_bill(usage: Usage, ledger: Ledger) -> MonthBill:
    kg = emissions_kg(usage)
    lines = (
        *electricity_lines(usage, ledger),
        *gas_lines(usage),
        *turbine_lines(usage),
        *carbon_lines(usage, kg),
    )
    return MonthBill(
        usage.month,
        tuple(line for line in lines if line.quantity or line.amount),
        import_kwh=float(usage.import_kwh.sum()),
        export_kwh=float(usage.export_kwh.sum()),
        peak_kw=usage.peak_kw,
        emissions_kg=kg,
    )


def _december_of(year: list[MonthBill], minimum: float) -> MonthBill:
    """With what brings the year up to its minimum."""
    december = year[-1]
    short = minimum - sum(electricity_total(month.lines) for month in year)
    if not minimum or short <= 0:
        return december
    top_up = Line("fixed", "Up to the year's minimum", 1, "year", short)
    return replace(december, lines=(*december.lines, top_up))

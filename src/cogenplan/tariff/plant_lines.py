"""The lines of a month's bill for gas, the turbine's wear and carbon."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cogenplan.tariff.bill import Line
from cogenplan.tariff.usage import Usage


def gas_lines(usage: Usage) -> Iterator[Line]:
    price = usage.prices(replace(usage.tariff, emissions=None)).gas  # carbon has its own line
    for name, kwh in (("Boiler gas", usage.boiler_gas_kwh), ("Turbine gas", usage.turbine_gas_kwh)):
        yield Line("gas", name, float(kwh.sum()), "kWh", float(np.sum(kwh * price)))


def turbine_lines(usage: Usage) -> Iterator[Line]:
    if usage.operation is None:
        return
    if upkeep := float(np.sum(usage.output.maintenance_per_hour * usage.hours)):
        made_kwh = float(usage.kwh(usage.output.power_kw).sum())
        yield Line("turbine", "Maintenance", made_kwh, "kWh", upkeep)
    costs = usage.operation.one_off_costs_between(usage.net_kw.start, usage.net_kw.end)
    count = float(np.count_nonzero(costs))
    yield Line("turbine", "Starts, stops and moves", count, "moves", float(costs.sum()))


def emissions_kg(usage: Usage) -> float | None:
    emissions = usage.tariff.emissions
    if emissions is None:
        return None
    from_grid = usage.prices(usage.tariff).grid_kg * usage.import_kwh
    from_gas = emissions.gas_kg * (usage.boiler_gas_kwh + usage.turbine_gas_kwh)
    return float(np.sum(from_grid + from_gas))


def carbon_lines(usage: Usage, kg: float | None) -> Iterator[Line]:
    emissions = usage.tariff.emissions
    if kg and emissions is not None and emissions.price_per_kg:
        yield Line("carbon", "Carbon", kg, "kg", emissions.price_per_kg * kg)

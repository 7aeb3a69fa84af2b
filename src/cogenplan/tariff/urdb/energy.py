"""The energy periods of a rate."""

from collections.abc import Iterator

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.tariff.hours import HourTable
from cogenplan.tariff.tariff import BuyPrice, Period
from cogenplan.tariff.urdb.fields import Fields
from cogenplan.tariff.urdb.tiers import energy_tiers, names_a_price


def energy_periods(fields: Fields, own_export: bool) -> Iterator[Period]:
    structure = fields.structure("energyratestructure")
    if not any(structure):
        fields.note("it has no energyratestructure, so energy costs nothing")
        return
    schedule = _schedule(fields, len(structure))
    for number in np.unique(schedule).tolist():
        tiers = structure[number]
        if not any(names_a_price(tier) or tier.has("sell") for tier in tiers):
            raise fields.error(f"energyratestructure[{number}]", "has no tier with a rate")
        sell = _selling_price(tiers) if own_export else None
        hours = HourTable(schedule == number)
        yield Period(f"Energy, period {number}", hours, _buying_price(tiers), sell)


def _schedule(fields: Fields, count: int) -> Ints:
    # Some published rates name a second season, and give only the one price for both.
    schedule = fields.schedule("energy", count, spare=count == 1)
    if schedule.max() < count:
        return schedule
    fields.note("its energy schedules name a period 1 that has no prices, so period 0's are used")
    return np.zeros_like(schedule)


def _buying_price(rows: list[Fields]) -> BuyPrice:
    tiers = energy_tiers(rows)
    return tiers if len(tiers.tiers) > 1 else tiers.tiers[0].price


def _selling_price(rows: list[Fields]) -> float:
    stated = [row.number("sell") for row in rows if row.has("sell")]
    if len(set(stated)) > 1:
        rows[0].note("export is credited at the first tier's `sell`")
    return stated[0] if stated else 0.0

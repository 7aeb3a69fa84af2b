"""The units of demand columns, and their conversion to mean power."""

import re

import numpy as np

from cogenplan.core.durations import HOUR
from cogenplan.core.errors import InputError, suggest
from cogenplan.core.series import Series
from cogenplan.core.units import (
    HIGHER_OVER_LOWER,
    KWH_LHV_PER_GAS_UNIT,
    KWH_PER_THERM,
    M3_PER_FT3,
)

_KW_PER = {"W": 1e-3, "kW": 1.0, "MW": 1e3}
_BTU = KWH_PER_THERM / 1e5
_KWH_PER_BRITISH = {"Btu": _BTU, "kBtu": 1e3 * _BTU, "therm": 1e5 * _BTU, "MMBtu": 1e6 * _BTU}
_KWH_PER = {
    **{"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3},
    **{"J": 1 / 3.6e6, "kJ": 1 / 3600, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6},
    **_KWH_PER_BRITISH,
}
_FT3 = M3_PER_FT3 * KWH_LHV_PER_GAS_UNIT["m3"]
_KWH_PER_GAS = {
    **_KWH_PER,
    **{unit: kwh / HIGHER_OVER_LOWER for unit, kwh in _KWH_PER_BRITISH.items()},
    **KWH_LHV_PER_GAS_UNIT,
    **{"ft3": _FT3, "ccf": 100 * _FT3},
}
_SPELLINGS = {unit.lower(): unit for unit in (*_KW_PER, *_KWH_PER_GAS)} | {
    "therms": "therm",
    "m³": "m3",
    "ft³": "ft3",
}


def unit_named(text: str) -> str:
    if text.lower() not in _SPELLINGS:
        raise InputError(f"{text!r} is not a unit. {suggest(text, (*_KW_PER, *_KWH_PER_GAS))}")
    return _SPELLINGS[text.lower()]


def split_header(header: str) -> tuple[str, str | None]:
    """The name and the unit of "Load [kW]", "Load (kWh)" or "load_kw"."""
    if bracket := re.fullmatch(r"(.*?)\s*[\[(]([^\])]*)[\])].*", header):
        return bracket[1] or header, _SPELLINGS.get(bracket[2].strip().lower())
    return header, _SPELLINGS.get(re.split(r"[\s_]", header)[-1].lower())


def in_kw(series: Series, unit: str, *, gas: bool) -> Series:
    """Mean power over each interval; for gas, on the lower heating value."""
    if unit in _KW_PER:
        return series.scaled(_KW_PER[unit])
    if not gas and unit not in _KWH_PER:
        raise InputError(f'{unit} is a unit of gas. In [heat], add measures = "boiler_gas".')
    kwh = series.values * (_KWH_PER_GAS if gas else _KWH_PER)[unit]
    return Series(series.edges, kwh * (HOUR / np.diff(series.edges)))

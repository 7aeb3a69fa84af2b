"""What the codes of a Green Button ReadingType mean, by the ESPI schema."""

from collections.abc import Mapping

from cogenplan.readers.units import is_amount, is_gas_only

_UNITS = {
    "5": "A",
    "23": "°C",
    "29": "V",
    "31": "J",
    "38": "W",
    "61": "VA",
    "63": "var",
    "71": "VAh",
    "72": "Wh",
    "73": "varh",
    "132": "Btu",
    "133": "Btu/h",
    "169": "therm",
    **dict.fromkeys(("42", "166", "167"), "m3"),
    **dict.fromkeys(("119", "120"), "ft3"),
    **dict.fromkeys(("125", "126", "127"), "m3/h"),
}
_COMMODITIES = {
    **dict.fromkeys(("1", "2"), "electricity"),
    "7": "gas",
    "8": "propane",
    **dict.fromkeys(("9", "11", "14"), "water"),
    "10": "steam",
    "12": "heat",
    "13": "cooling",
}
_SERVICES = {"0": "electricity", "1": "gas", "2": "water", "4": "heat", "6": "water"}
_FLOWS = {
    "4": "net",
    **dict.fromkeys(("10", "19"), "export"),
    **dict.fromkeys(("20", "21"), "import plus export"),
}
_EXTREMES = {"8": "maximum", "9": "minimum"}  # dataQualifier

REGISTERS = {"1", "2", "3", "9"}  # accumulationBehaviour: bulk, two kinds of cumulative, summation
ESTIMATES = {"8", "9", "10", "12"}  # quality: from history, interpolated, questionable, forecast


def name_and_unit(kind: Mapping[str, str], service: str | None) -> tuple[str, str | None]:
    """What must not pass for demand gets a unit that is none of demand."""
    code = kind.get("uom")
    unit = _UNITS.get(code, f"uom {code}") if code else None
    name = _COMMODITIES.get(kind.get("commodity", "")) or _SERVICES.get(service or "")
    if name in (None, "electricity"):
        name = "gas" if unit == "therm" else _FLOWS.get(kind.get("flowDirection", ""), "import")
    elif unit and name != "gas" and (name in ("water", "cooling") or is_gas_only(unit)):
        return name, f"{unit} of {name}"
    extreme = _EXTREMES.get(kind.get("dataQualifier", ""))
    if extreme and unit and not is_amount(unit):
        return f"{name} {extreme}", f"{unit} {extreme}"
    return name, unit

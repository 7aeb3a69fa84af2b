"""The lines of a site file that use a series."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cogenplan.readers.summary import Inspection, SeriesSummary
from cogenplan.readers.units import is_gas_only

Role = Literal["power", "heat", "temperature", "electricity", "gas"]

_GAS = re.compile(r"gas\b|\bgas|gaz|fuel|boiler", re.IGNORECASE)
_HEAT = re.compile(r"heat|w(ä|ae)rme|steam|thermal|hot.?water|chaleur|kwh?_?th", re.IGNORECASE)
_ELECTRIC = re.compile(r"electr|strom|power", re.IGNORECASE)
_WHOLE = re.compile(
    r"facility|total|gesamt|import|consum|verbrauch|usage|bezug|\bE1\b|buy|air", re.I
)
_SIDE = re.compile(
    r"export|einspeis|generat|solar|\bpv\b|\bB\d\b|2\.8\.|stand\b|sell|cooling", re.I
)


@dataclass(frozen=True)
class Use:
    """A series, and what it seems to be for."""

    inspection: Inspection
    series: SeriesSummary

    @property
    def is_gas(self) -> bool:
        unit = self.series.unit or ""
        if self.series.kind == "price":
            unit = unit.partition("/")[2]
        in_file_name = _GAS.search(self.inspection.path.stem.replace("_", " "))
        named = _GAS.search(self._words) or (in_file_name and not _ELECTRIC.search(self._words))
        return bool(named) or is_gas_only(unit) or unit == "therm"

    @property
    def role(self) -> Role | None:
        kind = self.series.kind
        if kind == "price":
            return "gas" if self.is_gas else "electricity"
        if kind != "demand":
            return "temperature" if kind == "temperature" else None
        if _ELECTRIC.search(self._words):
            return "power"
        in_file_name = len(self.inspection.series) == 1 and _HEAT.search(self.inspection.path.stem)
        return "heat" if self.is_gas or _HEAT.search(self._words) or in_file_name else "power"

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """Higher for a likelier choice. All gas includes cooking, so heating's is preferred."""
        likely = _HEAT if self.role == "heat" else _WHOLE
        size = self.series.mean if self.series.kind == "demand" else 0.0
        return not _SIDE.search(self._words), bool(likely.search(self._words)), size

    @property
    def _words(self) -> str:
        return self.series.name.replace("_", " ")


def likeliest(uses: Sequence[Use]) -> dict[Role, Use]:
    best: dict[Role, Use] = {}
    for use in uses:
        if use.role and (use.role not in best or use.rank > best[use.role].rank):
            best[use.role] = use
    return best


def keys_of(use: Use, files: Sequence[str], settings: dict[str, str]) -> dict[str, str]:
    """The keys, with their values in TOML. `settings` were needed to read the file."""
    keys = {
        "file": toml(files[0] if len(files) == 1 else list(files)),
        "column": toml(use.series.name),
    }
    keys |= {key: toml(value) for key, value in settings.items() if key != "unit"}
    if use.series.kind == "price":
        keys |= _price_keys(use)
    elif not use.series.unit_stated:
        keys["unit"] = toml(settings["unit"])
    if use.role == "heat":
        keys["measures"] = toml("boiler_gas" if use.is_gas else "heat")
    return keys


def _price_keys(use: Use) -> dict[str, str]:
    money, _, per = (use.series.unit or "").partition("/")
    keys = {}
    if use.role == "gas":  # it is traded by its higher heating value
        keys["per"] = toml(f"{per}_hhv" if per in ("kWh", "MWh") else per)
    elif not use.series.unit_stated:
        keys["per"] = toml(per)
    if money == "ct" and not use.series.unit_stated:
        keys["factor"] = "0.01"
    return keys


def lines_of(role: Role, keys: dict[str, str]) -> list[str]:
    pairs = [f"{key} = {value}" for key, value in keys.items()]
    if role in ("electricity", "gas"):
        return [f"[{role}]", f"{'price' if role == 'gas' else 'buy'} = {{ {', '.join(pairs)} }}"]
    return [f"[{role}]", *pairs]


def toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

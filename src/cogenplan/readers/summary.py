"""How a file was understood: what `cogenplan inspect` shows."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np

from cogenplan.core.clock import local
from cogenplan.core.durations import HOUR
from cogenplan.core.errors import InputError, listed
from cogenplan.core.series import Series
from cogenplan.core.stamps import COARSEST_READING, too_coarse
from cogenplan.readers import units
from cogenplan.readers.contents import Column, Contents, NoZone, Readings
from cogenplan.readers.options import ReadOptions
from cogenplan.readers.read import read_contents

Kind = Literal["demand", "price", "temperature", "other"]


@dataclass(frozen=True, eq=False)
class SeriesSummary:
    """`series` is in kW, in money per kWh or in °C by its kind; `raw` is as the file has it."""

    name: str
    header: str
    unit: str | None
    unit_stated: bool
    kind: Kind
    series: Series
    raw: Series

    @property
    def too_coarse(self) -> bool:
        return self.kind == "demand" and self.series.step_seconds > COARSEST_READING

    @property
    def hours(self) -> float:
        return float(np.diff(self.series.edges)[~np.isnan(self.series.values)].sum()) / HOUR

    @property
    def mean(self) -> float:
        """Weighted by time."""
        return float(np.nansum(self.series.values * np.diff(self.series.edges))) / HOUR / self.hours

    def summary(self, zone: ZoneInfo) -> dict[str, Any]:
        series = self.series
        figures = {"total_kwh": self.mean * self.hours} if self.kind == "demand" else {}
        figures["mean_per_kwh" if self.kind == "price" else "mean"] = self.mean
        if units.is_amount(self.unit):
            figures["total"] = float(np.nansum(self.raw.values))
        return {
            "name": self.name,
            "unit": self.unit,
            "kind": self.kind,
            "intervals": int(np.sum(~np.isnan(series.values))),
            "start": local(series.start, zone).isoformat(),
            "end": local(series.end, zone).isoformat(),
            "step_seconds": series.step_seconds,
            "gaps": len(series.gaps()),
            "gap_seconds": sum(end - start for start, end in series.gaps()),
            "lowest": float(np.nanmin(series.values)),
            "highest": float(np.nanmax(series.values)),
            **figures,
        }


@dataclass(frozen=True, eq=False)
class Inspection:
    path: Path
    format: str
    zone: ZoneInfo
    series: list[SeriesSummary]
    warnings: tuple[str, ...]
    assumed_year: int | None

    def summary(self) -> dict[str, Any]:
        series = [one.summary(self.zone) for one in self.series]
        return {"format": self.format, "series": series, "warnings": list(self.warnings)}


def inspect_file(path: Path, options: ReadOptions, unit: str | None = None) -> Inspection:
    """`unit` is that of the columns which state none."""
    zone = options.zone or ZoneInfo("UTC")
    warnings = []
    unit = None if unit is None else units.unit_named(unit)
    try:
        contents, readings = _read_all(path, options)
    except NoZone:
        contents, readings = _read_all(path, replace(options, zone=zone))
        warnings.append(f"{path} does not say its time zone, so UTC is assumed. Give --timezone.")
    columns = contents.columns
    if not any(column.unit for column in columns):
        if unit is None:
            raise InputError(
                f"{path} does not say the unit of {listed(c.name for c in columns)}. Say whether "
                "it is kW or kWh with --unit, or `unit` in a site file. For prices: --unit EUR/MWh."
            )
        if units.is_price(unit):
            _, readings = _read_all(path, replace(options, zone=zone, held=True))
    warnings += [*contents.warnings, *(note for one in readings for note in one.notes)]
    names = [column.name for column in columns]
    found = []
    for column, one in zip(columns, readings, strict=True):
        if not np.isnan(one.series.values).all():
            name = column.name if names.count(column.name) == 1 else column.header
            found.append(_summary(column, name, column.unit or unit, one.series))
    if not found:
        raise InputError(f"{path} has no readings, only gaps. Export it again.")
    warnings += [too_coarse(repr(one.name), one.series) for one in found if one.too_coarse]
    distinct = tuple(dict.fromkeys(warnings))
    return Inspection(path, contents.format, zone, found, distinct, contents.assumed_year)


def _read_all(path: Path, options: ReadOptions) -> tuple[Contents, list[Readings]]:
    contents = read_contents(path, options)
    return contents, [column.read() for column in contents.columns]


def _summary(column: Column, name: str, unit: str | None, raw: Series) -> SeriesSummary:
    kind: Kind = "other"
    series = raw
    if unit and units.is_demand(unit):
        gas = units.is_gas_only(unit) or unit == "therm"
        kind, series = "demand", units.in_kw(raw, unit, gas=gas)
    elif unit and units.is_price(unit):
        kind, series = "price", units.per_kwh(raw, unit)
    elif unit and units.is_temperature(unit):
        kind, series = "temperature", units.in_celsius(raw, unit)
    return SeriesSummary(name, column.header, unit, column.unit is not None, kind, series, raw)

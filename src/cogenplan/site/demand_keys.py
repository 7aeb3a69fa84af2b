"""The [power], [heat] and [temperature] tables."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cogenplan.core.errors import InputError
from cogenplan.core.series import Series, weighted_sum
from cogenplan.readers.contents import Column, Contents
from cogenplan.readers.units import in_celsius, in_kw, is_demand, is_temperature, unit_named
from cogenplan.site.file_keys import FileKeys, Loading
from cogenplan.site.keys import Number, Positive

Unit = Annotated[str, AfterValidator(unit_named)]


def _note_if_overruled(loading: Loading, contents: Contents, column: Column, unit: str) -> None:
    """kWh_hhv only says more than kWh."""
    if column.unit not in (None, unit, unit.partition("_")[0]):
        loading.warnings.append(
            f"{contents.source}: {column.header!r} is read in {unit}, as `unit` says, "
            f"though the file says {column.unit}."
        )


class DemandKeys(FileKeys):
    columns: dict[str, Number] | None = Field(default=None, min_length=1)
    unit: Unit | None = None
    scale: Positive = 1.0

    @model_validator(mode="after")
    def _refuse_both(self) -> Self:
        if self.column and self.columns:
            raise InputError("column and columns are both given. Keep one.")
        return self

    def demand(self, loading: Loading, *, gas: bool = False) -> Series:
        def one(contents: Contents, name: str | None) -> Series:
            column = contents.column(name, is_demand)
            unit = self.unit or column.unit
            if unit is None:
                raise InputError(
                    f"{contents.source}: the column {column.header!r} does not say whether it is "
                    'in kW or kWh. Add unit = "kW" or unit = "kWh".'
                )
            _note_if_overruled(loading, contents, column, unit)
            return in_kw(loading.series(column), unit, gas=gas)

        def pick(contents: Contents) -> Series:
            if self.columns is None:
                return one(contents, self.column)
            return weighted_sum([one(contents, n) for n in self.columns], self.columns.values())

        return self.read(loading, pick).scaled(self.scale)


class HeatKeys(DemandKeys):
    measures: Literal["heat", "boiler_gas"] = "heat"

    def heat(self, loading: Loading, boiler_efficiency: float) -> Series:
        if self.measures == "boiler_gas":
            return self.demand(loading, gas=True).scaled(boiler_efficiency)
        names = " ".join([self.column or "", *(self.columns or ()), self.unit or ""])
        if "measures" not in self.model_fields_set and re.search(r"gas|therms?\b", names, re.I):
            loading.warnings.append(
                '[heat] seems to name a gas meter. If so add measures = "boiler_gas"; '
                'if not, measures = "heat".'
            )
        return self.demand(loading)


class TemperatureKeys(FileKeys):
    unit: Unit | None = None

    def temperature(self, loading: Loading) -> Series:
        def pick(contents: Contents) -> Series:
            column = contents.column(self.column, is_temperature)
            unit = self.unit or column.unit
            if unit is None:
                unit = "°C"
                loading.warnings.append(
                    f"{contents.source}: {column.header!r} has no unit, so °C is assumed. "
                    'Set unit = "°C" to confirm that, or "°F".'
                )
            _note_if_overruled(loading, contents, column, unit)
            return in_celsius(loading.series(column), unit)

        return self.model_copy(update={"cumulative": False}).read(loading, pick)

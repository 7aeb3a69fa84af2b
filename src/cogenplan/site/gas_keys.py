"""The [gas], [boiler] and [emissions] tables."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Discriminator, Tag

from cogenplan.core.errors import InputError, listed
from cogenplan.core.units import HIGHER_OVER_LOWER, KWH_LHV_PER_GAS_UNIT
from cogenplan.readers.units import is_price, kwh_in
from cogenplan.site.file_keys import FileKeys, Loading
from cogenplan.site.keys import Keys, NotNegative
from cogenplan.site.price_keys import PriceFileKeys, PriceKey
from cogenplan.tariff.tariff import Emissions, Price, PriceList

_KG_PER_KWH = {"kg/kWh": 1.0, "g/kWh": 1e-3, "kg/MWh": 1e-3, "lb/MWh": 0.45359237e-3}


class GasKeys(Keys):
    price: PriceKey
    per: str | None = None

    def build(self, loading: Loading) -> Price:
        price = self.price
        per = price.per or self.per if isinstance(price, PriceFileKeys) else self.per
        if per is None:
            raise InputError(
                f"`per` is missing. Say what the price is for: {listed(KWH_LHV_PER_GAS_UNIT)}. "
                "Bills in kWh are usually kWh_hhv."
            )
        kwh = kwh_in(per, KWH_LHV_PER_GAS_UNIT)
        if not isinstance(price, PriceFileKeys):
            return tuple(one / kwh for one in price) if isinstance(price, list) else price / kwh
        if self.per and kwh_in(self.per, KWH_LHV_PER_GAS_UNIT) != kwh:
            raise InputError(f"`per` is both {per!r} and {self.per!r}. Keep one.")
        return price.prices(loading, KWH_LHV_PER_GAS_UNIT, per, price.add / kwh)


def _fraction(efficiency: float) -> float:
    if not 0 < efficiency <= HIGHER_OVER_LOWER:
        likely = efficiency / 100 if 11 < efficiency < 111 else 0.83
        raise InputError(
            f"{efficiency:g} is not a possible efficiency. Give a fraction: {likely:g}."
        )
    return efficiency


class BoilerKeys(Keys):
    efficiency: Annotated[float, AfterValidator(_fraction)] = 0.83

    def warnings(self) -> list[str]:
        if self.model_fields_set:
            return []
        return [
            f"The boiler's efficiency is assumed to be {self.efficiency}. Set boiler.efficiency."
        ]


class FactorFileKeys(FileKeys):
    unit: Literal["kg/kWh", "g/kWh", "kg/MWh", "lb/MWh"]

    def factors(self, loading: Loading) -> PriceList:
        series = self.read(
            loading, lambda c: loading.series(c.column(self.column, is_price)), held=True
        )
        return PriceList(series.scaled(_KG_PER_KWH[self.unit]), ", ".join(self.file))


def _plausible(kg_per_kwh: float) -> float:
    if kg_per_kwh > 3:
        raise InputError(
            f"{kg_per_kwh:g} kg per kWh is impossible. If it is grams, divide by 1,000."
        )
    return kg_per_kwh


_Factor = Annotated[NotNegative, AfterValidator(_plausible)]


class EmissionsKeys(Keys):
    gas_kg_per_kwh: _Factor
    grid_kg_per_kwh: Annotated[
        Annotated[_Factor, Tag("<number>")] | Annotated[FactorFileKeys, Tag("<file>")],
        Discriminator(lambda value: "<file>" if isinstance(value, dict) else "<number>"),
    ]
    price_per_tonne: NotNegative = 0.0

    def build(self, loading: Loading) -> Emissions:
        grid = self.grid_kg_per_kwh
        factors = grid.factors(loading) if isinstance(grid, FactorFileKeys) else grid
        return Emissions(self.gas_kg_per_kwh, factors, self.price_per_tonne / 1000)

"""The [gas], [boiler] and [electricity] tables."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, PlainValidator, Tag, model_validator

from cogenplan.core.durations import DAY
from cogenplan.core.errors import InputError, listed, suggest
from cogenplan.core.series import Series
from cogenplan.core.units import HIGHER_OVER_LOWER, KWH_LHV_PER_GAS_UNIT, KWH_PER_ELECTRICITY_UNIT
from cogenplan.readers.contents import Contents
from cogenplan.readers.units import is_price, kwh_in, per_kwh, unit_named
from cogenplan.site.file_keys import FileKeys, Loading
from cogenplan.site.keys import Keys, Number, OneOrMore, SecondOfDay
from cogenplan.tariff.hours import WEEKDAY_NAMES, Hours
from cogenplan.tariff.tariff import Period, Price, PriceList, SellPrice


class PriceFileKeys(FileKeys):
    per: str | None = None
    add: Number = 0.0

    def prices(self, loading: Loading, units: Mapping[str, float], per: str | None) -> Series:
        def pick(contents: Contents) -> Series:
            column = contents.column(self.column, is_price)
            money, _, stated = (column.unit or "" if is_price(column.unit) else "").partition("/")
            given = self.per or per
            if not (given or stated):
                raise InputError(
                    f"{contents.source}: the column {column.header!r} does not say what its prices "
                    f"are for. Add `per`, one of {listed(units)}."
                )
            if given and stated and not unit_named(given).startswith(stated):
                raise InputError(
                    f"{contents.source}: {column.header!r} is per {stated}, but `per` says "
                    f"{given}. Correct `per`, or leave it out."
                )
            return per_kwh(loading.series(column), f"{money}/{given or stated}", units)

        return self.read(loading, pick, held=True)

    def named(self, series: Series) -> PriceList:
        return PriceList(series, ", ".join(self.file))


def _kind_of_price(value: object) -> str:
    return (
        "<file>" if isinstance(value, dict) else "<word>" if isinstance(value, str) else "<number>"
    )


def _refuse_text(text: object) -> float:
    raise InputError(f'{text!r} is not a price. Give a number, or {{ file = "prices.csv" }}.')


_Number = Annotated[Number, Tag("<number>")]
_File = Annotated[PriceFileKeys, Tag("<file>")]
_NoWord = Annotated[float, PlainValidator(_refuse_text), Tag("<word>")]
_SellWord = Annotated[Literal["buy", "forbidden"], Tag("<word>")]
PriceKey = Annotated[_Number | _File | _NoWord, Discriminator(_kind_of_price)]
SellKey = Annotated[_Number | _File | _SellWord, Discriminator(_kind_of_price)]


class GasKeys(Keys):
    price: PriceKey
    per: str | None = None

    def build(self, loading: Loading) -> Price:
        per = self.price.per or self.per if isinstance(self.price, PriceFileKeys) else self.per
        if per is None:
            raise InputError(
                f"`per` is missing. Say what the price is for: {listed(KWH_LHV_PER_GAS_UNIT)}. "
                "Bills in kWh are usually kWh_hhv."
            )
        kwh = kwh_in(per, KWH_LHV_PER_GAS_UNIT)
        if not isinstance(self.price, PriceFileKeys):
            return self.price / kwh
        if self.per and kwh_in(self.per, KWH_LHV_PER_GAS_UNIT) != kwh:
            raise InputError(f"`per` is both {per!r} and {self.per!r}. Keep one.")
        series = self.price.prices(loading, KWH_LHV_PER_GAS_UNIT, per)
        return self.price.named(series.scaled(1.0, self.price.add / kwh))


def _fraction(efficiency: float) -> float:
    if not 0 < efficiency <= HIGHER_OVER_LOWER:
        likely = efficiency / 100 if 11 < efficiency < 111 else 0.83
        raise InputError(
            f"{efficiency:g} is not a possible efficiency. Give a fraction: {likely:g}."
        )
    return efficiency


class BoilerKeys(Keys):
    efficiency: Annotated[float, AfterValidator(_fraction)] = 0.83


def _days(days: object) -> object:
    if days in ("all", "weekdays", "weekends"):
        return days
    names = [str(name).lower() for name in (days if isinstance(days, list) and days else [days])]
    for name in names:
        if name not in WEEKDAY_NAMES:
            known = WEEKDAY_NAMES if isinstance(days, list) else ("all", "weekdays", "weekends")
            raise InputError(f"{name!r} names no days. {suggest(name, known)}")
    return tuple(WEEKDAY_NAMES.index(name) for name in names)


class HoursKeys(Keys):
    months: OneOrMore[Annotated[int, Field(ge=1, le=12)]] = Field(default=list(Hours.months))
    days: Annotated[
        Literal["all", "weekdays", "weekends"] | tuple[int, ...], PlainValidator(_days)
    ] = "all"
    from_second: SecondOfDay = Field(default=0, alias="from")
    to: SecondOfDay = DAY

    @model_validator(mode="after")
    def _refuse_empty(self) -> Self:
        if self.from_second == self.to != 0:
            raise InputError("`from` and `to` are the same. For the whole day, leave both out.")
        return self

    def hours(self) -> Hours:
        return Hours(tuple(self.months), self.days, self.from_second % DAY, self.to or DAY)


class PeriodKeys(HoursKeys):
    buy: PriceKey | None = None
    sell: SellKey | None = None

    @model_validator(mode="after")
    def _require_price(self) -> Self:
        if self.buy is None and self.sell is None:
            raise InputError("this period has no price. Add `buy`, `sell` or both.")
        return self

    def build(self, loading: Loading) -> Period:
        return Period(
            self.hours(),
            None if self.buy is None else electricity_price(self.buy, loading),
            None if self.sell is None else selling_price(self.sell, loading),
        )


class ElectricityKeys(Keys):
    buy: PriceKey
    sell: SellKey = 0.0
    periods: list[PeriodKeys] = Field(default_factory=list)


def electricity_price(key: float | PriceFileKeys, loading: Loading) -> Price:
    if not isinstance(key, PriceFileKeys):
        return key
    return key.named(key.prices(loading, KWH_PER_ELECTRICITY_UNIT, None).scaled(1.0, key.add))


def selling_price(
    key: float | PriceFileKeys | Literal["buy", "forbidden"], loading: Loading
) -> SellPrice:
    return key if isinstance(key, str) else electricity_price(key, loading)

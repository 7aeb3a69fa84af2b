"""The ways to treat uncertain demand, each with its settings."""

import math
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import ClassVar

from cogenplan.core.durations import Duration, seconds_of
from cogenplan.core.errors import InputError

_LARGEST_SETTING = 1e9


@dataclass(frozen=True)
class Nominal:
    """The lowest cost at the mean forecast."""

    name: ClassVar[str] = "nominal"


@dataclass(frozen=True)
class Box:
    """The lowest worst cost with demand anywhere within `width` standard deviations."""

    name: ClassVar[str] = "box"
    width: float = 0.13

    def __post_init__(self) -> None:
        _check_number("width", self.width)


@dataclass(frozen=True)
class Mixed:
    """As `Box`, plus one upward spike of `spike` standard deviations in one step and channel.

    Exact, unless one of the paper's approximations is chosen: that many evenly spaced
    `thresholds`, within `additive` of the optimum, or within a factor of 1 + `multiplicative`.
    """

    name: ClassVar[str] = "mixed"
    width: float = 0.03
    spike: float = 40.0
    thresholds: int | None = None
    additive: float | None = None
    multiplicative: float | None = None

    def __post_init__(self) -> None:
        _check_number("width", self.width)
        _check_number("spike", self.spike)
        names = ("thresholds", "additive", "multiplicative")
        chosen = [name for name in names if getattr(self, name) is not None]
        if len(chosen) > 1:
            raise InputError(f"{' and '.join(chosen)} are rival approximations. Choose one.")
        for name in chosen:
            _check_number(name, getattr(self, name), zero_allowed=False)
        if not isinstance(self.thresholds, Integral | None):
            raise InputError(f"thresholds is {self.thresholds}. Give a whole number.")


@dataclass(frozen=True)
class Budget:
    """The lowest worst cost when demand leaves its mean for at most `budget` in all.

    It stays within `width` standard deviations. Power and heat each use up the budget.
    """

    name: ClassVar[str] = "budget"
    width: float = 2.0
    budget: Duration = "2h"

    def __post_init__(self) -> None:
        _check_number("width", self.width)
        try:
            seconds_of(self.budget)
        except InputError as error:
            raise InputError(f"budget: {error}") from None


@dataclass(frozen=True)
class Expected:
    """The lowest mean cost over the forecast's scenarios."""

    name: ClassVar[str] = "expected"


Method = Nominal | Box | Mixed | Budget | Expected
METHODS: dict[str, type[Method]] = {m.name: m for m in (Nominal, Box, Mixed, Budget, Expected)}


def describe(method: Method) -> str:
    """Its name and settings: "mixed (width 0.03, spike 40)"."""
    settings = ", ".join(
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in asdict(method).items()
        if value is not None
    )
    return f"{method.name} ({settings})" if settings else method.name


def _check_number(name: str, value: object, *, zero_allowed: bool = True) -> None:
    number = float(value) if isinstance(value, Real) else math.nan
    if not 0 <= number <= _LARGEST_SETTING or (number == 0 and not zero_allowed):
        least = "from 0" if zero_allowed else "above 0"
        raise InputError(f"{name} is {value!r}. Give a number {least} up to {_LARGEST_SETTING:g}.")

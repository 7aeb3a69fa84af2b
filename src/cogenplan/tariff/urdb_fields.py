"""The fields of a URDB rate, checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cogenplan.core.arrays import Ints
from cogenplan.core.errors import InputError


@dataclass(frozen=True)
class Fields:
    values: Mapping[str, Any]
    source: str
    prefix: str = ""

    def error(self, name: str, problem: str) -> InputError:
        return InputError(f"{self.source}: {self.prefix}{name} {problem}. Correct the rate.")

    def number(self, name: str, default: float = 0.0) -> float:
        value = self.values.get(name, "")
        return default if value == "" else self._number(value, name)

    def text(self, *names: str, default: str) -> str:
        found = (str(self.values[name]).strip().lower() for name in names if self.values.get(name))
        return next(found, default)

    def monthly(self, name: str) -> list[float]:
        """Zeros where the field is absent."""
        values = self.values.get(name) or [0] * 12
        if not isinstance(values, list) or len(values) != 12:
            raise self.error(name, "must be a list of 12 values")
        return [self._number(value or 0, name) for value in values]

    def structure(self, name: str) -> list[list["Fields"]]:
        """The tiers of each period."""
        periods = self.values.get(name) or []
        if not isinstance(periods, list):
            raise self.error(name, "must be a list of periods")
        for index, tiers in enumerate(periods):
            if not isinstance(tiers, list) or not all(isinstance(tier, dict) for tier in tiers):
                raise self.error(f"{name}[{index}]", "must be a list of tiers")
        return [
            [Fields(tier, self.source, f"{name}[{p}][{t}].") for t, tier in enumerate(tiers)]
            for p, tiers in enumerate(periods)
        ]

    def periods(self, name: str, shape: tuple[int, ...], count: int, spare: bool = False) -> Ints:
        """A schedule of period numbers. A structure of one period needs none.

        With `spare` it may name one period more than there are.
        """
        if not self.values.get(name) and count == 1:
            return np.zeros(shape, dtype=np.int64)
        try:
            numbers = np.array(self.values[name], dtype=float)
        except KeyError:
            raise self.error(name, "is missing") from None
        except (ValueError, TypeError, OverflowError):
            numbers = np.empty(0)
        if numbers.shape != shape:
            raise self.error(name, f"must hold {' × '.join(map(str, shape))} period numbers")
        if (wrong := ~np.isin(numbers, np.arange(count + spare))).any():
            raise self.error(
                name, f"names period {numbers[wrong][0]:g}, but there are only 0 to {count - 1}"
            )
        return numbers.astype(np.int64)

    def _number(self, value: Any, name: str) -> float:
        try:
            number = float({"true": 1, "false": 0}.get(value, value))
        except (ValueError, TypeError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self.error(name, f"is {str(value)[:40]!r}, which is no number")
        return number

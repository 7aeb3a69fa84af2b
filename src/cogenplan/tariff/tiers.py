"""Prices that depend on how much is used in a month."""

import math
from dataclasses import dataclass
from typing import Literal

TierUnit = Literal["month", "day", "kW", "kW day"]


@dataclass(frozen=True)
class Tier:
    """`up_to` is cumulative: for the month, for each of its days, or for each kW of its peak."""

    price: float
    up_to: float = math.inf
    per: TierUnit = "month"


@dataclass(frozen=True)
class Tiers:
    """The last tier also holds beyond its limit."""

    tiers: tuple[Tier, ...]

    @classmethod
    def flat(cls, price: float) -> "Tiers":
        return cls((Tier(price),))

    def split(self, amount: float, days: float = 1.0, peak_kw: float = 0.0) -> list[float]:
        """How much of the amount falls in each tier."""
        sizes = {"month": 1.0, "day": days, "kW": peak_kw, "kW day": peak_kw * days}
        parts, counted = [], 0.0
        for tier in self.tiers[:-1]:
            parts.append(max(min(amount, tier.up_to * sizes[tier.per]) - counted, 0.0))
            counted += parts[-1]
        return [*parts, amount - counted]

    def cost(self, amount: float) -> float:
        return sum(t.price * part for t, part in zip(self.tiers, self.split(amount), strict=True))

    def marginal(self, amount: float, days: float = 1.0, peak_kw: float = 0.0) -> float:
        """The price of the next unit."""
        parts = self.split(amount + 1e-6, days, peak_kw)
        return next(
            t.price for t, part in zip(self.tiers[::-1], parts[::-1], strict=True) if part > 0
        )

    def least_price(self, above: float = 0.0) -> float:
        later = [tier for tier in self.tiers[:-1] if tier.per != "month" or tier.up_to > above]
        return min(tier.price for tier in (*later, self.tiers[-1]))

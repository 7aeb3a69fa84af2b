"""What every controller offers, and what it works with."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from cogenplan.core.arrays import Ints
from cogenplan.dispatch.fleet.duty import Condition
from cogenplan.forecast.history import History
from cogenplan.tariff.ledger import Ledger


class Reading(NamedTuple):
    """The demand of the step that has just ended."""

    power_kw: float
    heat_kw: float


@dataclass(frozen=True)
class Situation:
    """The turbine has just finished a move. Of `history`, only what ended by `now` may be used."""

    now: int
    state: int | None  # None where it may begin in any
    history: History
    ledger: Ledger  # the import up to now
    reading: Reading | None  # None while the meter is silent
    past: Condition = field(default_factory=lambda: Condition(None))  # for a unit with limits


class Controller(Protocol):
    uses_readings: bool
    warnings: list[str]

    def next_moves(self, situation: Situation) -> Ints:
        """One move or more: what it would answer, move by move, until the reading changes."""

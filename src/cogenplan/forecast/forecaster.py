"""What every forecaster offers."""

from typing import Protocol

from cogenplan.forecast.forecast import Forecast
from cogenplan.forecast.history import History


class Forecaster(Protocol):
    @property
    def memory_seconds(self) -> int:
        """How far back it reads."""

    def forecast(self, history: History, now: int, end: int) -> Forecast:
        """From `now` to `end`, out of the readings that had ended by `now`."""

"""The results of a backtest."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from cogenplan.backtest.accuracy import Accuracy
from cogenplan.backtest.outcome import Outcome
from cogenplan.backtest.period import Actuals
from cogenplan.backtest.strategies import PERFECT
from cogenplan.core.arrays import Floats
from cogenplan.core.clock import local
from cogenplan.tariff.bill import Bill

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class Backtest:
    site: str
    strategies: dict[str, Outcome]
    forecasts: dict[str, dict[str, Accuracy]]
    warnings: tuple[str, ...]
    lower_bound: float  # on any schedule's cost; that of "perfect" where it is exact
    grid_only_bill: Bill = field(repr=False)
    daily_grid_only_cost: Floats = field(repr=False)
    actuals: Actuals = field(repr=False)

    @property
    def start(self) -> datetime:
        return local(self.actuals.grid.start, self.actuals.site.zone)

    @property
    def end(self) -> datetime:
        return local(self.actuals.grid.end, self.actuals.site.zone)

    @property
    def currency(self) -> str:
        return self.actuals.site.currency

    @property
    def grid_only_cost(self) -> float:
        """With no turbine at all."""
        return self.grid_only_bill.total

    @property
    def best(self) -> str:
        """The cheapest strategy that needs no foresight. A tie goes to the one with fewer moves."""
        usable = {name: one for name, one in self.strategies.items() if name != PERFECT}
        return min(usable, key=lambda name: (round(usable[name].cost, 2), usable[name].changes))

    def plot(self) -> Figure:
        """Each strategy's savings over time, as a Plotly figure."""
        from cogenplan.report.notebook import backtest_figure

        return backtest_figure(self)

    def _repr_html_(self) -> str:
        from cogenplan.report.notebook import backtest_html

        return backtest_html(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each strategy."""
        import pandas as pd

        rows = {name: one.summary() for name, one in self.strategies.items()}
        return pd.DataFrame.from_dict(rows, orient="index").drop(columns="parts")

    def summary(self) -> dict[str, Any]:
        return {
            "site": self.site,
            "start": self.start.isoformat(),
            "end": self.end.isoformat(),
            "currency": self.currency,
            "grid_only_cost": self.grid_only_cost,
            "grid_only_emissions_kg": self.grid_only_bill.emissions_kg,
            "lower_bound": self.lower_bound,
            "best": self.best,
            "strategies": {name: one.summary() for name, one in self.strategies.items()},
            "forecasts": {
                name: {channel: asdict(one) for channel, one in channels.items()}
                for name, channels in self.forecasts.items()
            },
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A backtest for each site and period, and the message of each site that failed."""

    backtests: list[Backtest]
    errors: dict[str, str]

    def summary(self) -> dict[str, Any]:
        return {
            "sites": [one.summary() for one in self.backtests],
            "errors": [{"site": site, "error": error} for site, error in self.errors.items()],
        }

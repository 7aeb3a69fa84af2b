"""Plan when a small combined-heat-and-power turbine runs, so that the bill is lowest."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cogenplan.backtest.result import Backtest, Portfolio
    from cogenplan.backtest.run import backtest, backtest_portfolio
    from cogenplan.backtest.tuning import Tuning, tune
    from cogenplan.core.errors import Infeasible, InputError
    from cogenplan.dispatch.methods import Box, Budget, Expected, Mixed, Nominal
    from cogenplan.dispatch.plan import Plan
    from cogenplan.forecast.forecast import Forecast
    from cogenplan.forecast.history import History
    from cogenplan.plant.c65 import c65_map
    from cogenplan.plant.map import TurbineMap
    from cogenplan.site.billing import bill
    from cogenplan.site.planning import plan
    from cogenplan.site.site import Site, load_site, read_forecast
    from cogenplan.tariff.bill import Bill

__all__ = [
    "Backtest",
    "Bill",
    "Box",
    "Budget",
    "Expected",
    "Forecast",
    "History",
    "Infeasible",
    "InputError",
    "Mixed",
    "Nominal",
    "Plan",
    "Portfolio",
    "Site",
    "Tuning",
    "TurbineMap",
    "backtest",
    "backtest_portfolio",
    "bill",
    "c65_map",
    "load_site",
    "plan",
    "read_forecast",
    "tune",
]

# Imported on first use, so that the command line starts without NumPy or Numba.
_HOMES = {
    "backtest.result": ("Backtest", "Portfolio"),
    "backtest.run": ("backtest", "backtest_portfolio"),
    "backtest.tuning": ("Tuning", "tune"),
    "core.errors": ("Infeasible", "InputError"),
    "dispatch.methods": ("Box", "Budget", "Expected", "Mixed", "Nominal"),
    "dispatch.plan": ("Plan",),
    "forecast.forecast": ("Forecast",),
    "forecast.history": ("History",),
    "plant.c65": ("c65_map",),
    "plant.map": ("TurbineMap",),
    "site.billing": ("bill",),
    "tariff.bill": ("Bill",),
    "site.planning": ("plan",),
    "site.site": ("Site", "load_site", "read_forecast"),
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return __all__

    class _Package(ModuleType):
        def __setattr__(self, name, value):
            # Importing the subpackage `backtest` must not hide the function of that name.
            if not (name in __all__ and isinstance(value, ModuleType)):
                super().__setattr__(name, value)

    sys.modules[__name__].__class__ = _Package

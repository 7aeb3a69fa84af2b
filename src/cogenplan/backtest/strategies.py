"""The strategies by name, and the running of one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from cogenplan.backtest.hindsight import with_hindsight
from cogenplan.backtest.period import Actuals
from cogenplan.backtest.replay import replay
from cogenplan.control.controller import Controller
from cogenplan.control.day_ahead import DayAhead
from cogenplan.control.live import Live
from cogenplan.control.planner import Planner
from cogenplan.control.rolling import Rolling
from cogenplan.control.simple import Follower, Idle
from cogenplan.core.arrays import Ints
from cogenplan.core.errors import InputError, suggest
from cogenplan.dispatch.methods import METHODS, Method, Nominal, describe
from cogenplan.site.planning import forecaster_named
from cogenplan.site.site import Site

PERFECT, REFERENCE, GRID_ONLY = "perfect", "reference", "grid-only"
BLIND = "live-blind"
RULES = (GRID_ONLY, "power-led", "heat-led")
NAMES = (PERFECT, REFERENCE, *RULES, *METHODS, "rolling", "live", BLIND)
USUAL = (*RULES, "expected", "rolling", "live")


@dataclass(frozen=True)
class Strategy:
    name: str
    method: Method | None = None  # of a plan made once a day


@dataclass(frozen=True, eq=False)
class Run:
    moves: Ints
    warnings: tuple[str, ...] = ()
    lower_bound: float | None = None  # on any schedule's bill, where the run is not exact


def strategies_for(site: Site, wanted: Iterable[str | Method] | None) -> list[Strategy]:
    """`perfect`, `reference` and those wanted. A method's settings tell it from its namesakes."""
    chosen = [wanted] if isinstance(wanted, str) else list(USUAL if wanted is None else wanted)
    found = {PERFECT: Strategy(PERFECT), REFERENCE: Strategy(REFERENCE, Nominal())}
    kinds = [one if isinstance(one, str) else one.name for one in chosen]
    for one in chosen:
        if not isinstance(one, str):
            name = one.name if kinds.count(one.name) == 1 else describe(one)
            found[name] = Strategy(name, one)
        elif one not in NAMES:
            raise InputError(f"strategy: there is none called {one!r}. {suggest(one, NAMES)}")
        elif one not in found:
            found[one] = Strategy(one, site.planning.method_named(one) if one in METHODS else None)
    return list(found.values())


def run_strategy(
    actuals: Actuals, strategy: Strategy, forecaster: str | None, reached: Callable[[int], None]
) -> Run:
    if strategy.name == PERFECT:
        moves, lower_bound = with_hindsight(actuals)
        return Run(moves, lower_bound=lower_bound)
    controller = _controller(actuals, strategy, forecaster)
    return Run(replay(controller, actuals, reached), tuple(controller.warnings))


def _controller(actuals: Actuals, strategy: Strategy, forecaster: str | None) -> Controller:
    site = actuals.site
    if strategy.name == GRID_ONLY:
        return Idle(site.turbine)
    if strategy.name in RULES:
        return Follower(site.turbine, "power_kw" if strategy.name == "power-led" else "heat_kw")
    planner = Planner(
        site,
        forecaster_named(site, "window" if strategy.name == REFERENCE else forecaster),
        site.planning.look_ahead,
        actuals.grid.end if actuals.period.alone else None,
        sees_peaks=strategy.name != BLIND,
    )
    if strategy.method is not None:
        return DayAhead(planner, strategy.method)
    return Rolling(planner) if strategy.name == "rolling" else Live(planner)

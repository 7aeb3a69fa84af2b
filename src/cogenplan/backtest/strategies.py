"""The strategies by name, and the running of one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from cogenplan.backtest.hindsight import with_hindsight
from cogenplan.backtest.period import Actuals
from cogenplan.backtest.plants import idle, planned
from cogenplan.backtest.replay import replay
from cogenplan.control.controller import Controller
from cogenplan.control.day_ahead import DayAhead
from cogenplan.control.live import Live
from cogenplan.control.planner import Planner
from cogenplan.control.rolling import Rolling
from cogenplan.control.simple import Follower, Idle
from cogenplan.core.errors import InputError, suggest
from cogenplan.dispatch.fleet.solve import refuse_unsupported
from cogenplan.dispatch.methods import METHODS, Expected, Method, Nominal, describe
from cogenplan.dispatch.schedule import Schedule
from cogenplan.site.planning import forecaster_named
from cogenplan.site.site import Site

PERFECT, REFERENCE, GRID_ONLY = "perfect", "reference", "grid-only"
BLIND = "live-blind"
RULES = (GRID_ONLY, "power-led", "heat-led")
NAMES = (PERFECT, REFERENCE, *RULES, *METHODS, "rolling", "live", BLIND)
USUAL = (*RULES, "expected", "rolling", "live")
_LIVE = ("live", BLIND)
_USUAL_FOR_PLANTS = (GRID_ONLY, "expected")


@dataclass(frozen=True)
class Strategy:
    name: str
    method: Method | None = None  # of a plan made once a day


@dataclass(frozen=True, eq=False)
class Run:
    path: Schedule
    warnings: tuple[str, ...] = ()
    lower_bound: float | None = None  # on any schedule's bill, where the run is not exact


def strategies_for(site: Site, wanted: Iterable[str | Method] | None) -> list[Strategy]:
    """`perfect`, `reference` and those wanted. A method's settings tell it from its namesakes."""
    plant = site.plant
    usual = _USUAL_FOR_PLANTS + ("live",) * plant.is_one_unit if plant.features else USUAL
    chosen = [wanted] if isinstance(wanted, str) else list(usual if wanted is None else wanted)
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
    for strategy in found.values() if site.plant.features else ():
        refuse_unsupported(site.plant, site.tariff, strategy.method or Expected())
        if strategy.name in RULES[1:] or (strategy.name in _LIVE and not plant.is_one_unit):
            site.plain_turbine(f"The strategy {strategy.name}")
    return list(found.values())


def run_strategy(
    actuals: Actuals, strategy: Strategy, forecaster: str | None, reached: Callable[[int], None]
) -> Run:
    if strategy.name == PERFECT:
        path, lower_bound = with_hindsight(actuals)
        return Run(replace(path), lower_bound=lower_bound)
    site = actuals.site
    planner = Planner(
        site,
        forecaster_named(site, "window" if strategy.name == REFERENCE else forecaster),
        site.planning.look_ahead,
        actuals.grid.end if actuals.period.alone else None,
        sees_peaks=strategy.name != BLIND,
    )
    if not site.plant.features or strategy.name in _LIVE:
        controller = _controller(planner, strategy)
        moves = replay(controller, actuals, reached)
        return Run(actuals.problem.schedule(moves), tuple(controller.warnings))
    if strategy.name == GRID_ONLY:
        return Run(idle(actuals))
    method = refuse_unsupported(site.plant, site.tariff, strategy.method or Expected())
    path = planned(actuals, planner, method, reached, hourly=strategy.method is None)
    return Run(path, tuple(planner.warnings))


def _controller(planner: Planner, strategy: Strategy) -> Controller:
    turbine = planner.site.plant.lead
    if strategy.name == GRID_ONLY:
        return Idle(turbine)
    if strategy.name in RULES:
        return Follower(turbine, "power_kw" if strategy.name == "power-led" else "heat_kw")
    if strategy.method is not None:
        return DayAhead(planner, strategy.method)
    return Rolling(planner) if strategy.name == "rolling" else Live(planner)

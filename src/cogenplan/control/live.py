"""Follow demand as it comes, without losing sight of the hours ahead."""

from dataclasses import replace

import numpy as np

from cogenplan.control.controller import Orders, Situation
from cogenplan.control.defence import next_look, window_ends
from cogenplan.control.nowcast import Meter, Nowcast
from cogenplan.control.outlook import Outlook
from cogenplan.control.planner import Planner
from cogenplan.core.arrays import Ints
from cogenplan.core.durations import HOUR

_RETHINK_SECONDS = 300
# A change of set-point must save what the noise in demand costs in this long, or it is chatter.
_CALM_SECONDS = 10.0


class Live:
    """A service calls `Outlook.make` and `Steering.steer` apart, to make the one in a thread."""

    uses_readings = True

    def __init__(self, planner: Planner) -> None:
        self._planner, self._steering = planner, Steering()
        self.warnings = planner.warnings
        self._outlook: Outlook | None = None

    def next_orders(self, situation: Situation) -> Orders:
        if self._outlook is None or situation.now >= self._outlook.renew_at:
            self._outlook = Outlook.make(self._planner, situation)
        return self._steering.steer(self._outlook, situation)


class Steering:
    """Sweeps the near future again whenever the readings say something new."""

    def __init__(self) -> None:
        self._meter = Meter()
        self._nowcast: Nowcast | None = None
        self._outlook: Outlook | None = None
        self._orders = Orders([], 0)
        self._begins: list[Ints | None] = []  # of each unit's moves; None if it took no orders

    def steer(self, outlook: Outlook, situation: Situation) -> Orders:
        now, reading = situation.now, situation.reading
        nowcast = None if reading is None else self._meter.nowcast(now, reading)
        if not self._is_news(nowcast) and (rest := self._rest_of_orders(outlook, situation)):
            return rest
        if nowcast is None:
            orders = outlook.steer(situation, outlook.renew_at)
        else:
            orders = _by_the_meter(outlook, situation, nowcast)
        self._outlook, self._orders, self._nowcast, self._begins = outlook, orders, nowcast, []
        units = zip(outlook.course.plant.units, situation.units, orders.moves, strict=True)
        for unit, condition, moves in units:
            seconds = unit.turbine.seconds[moves]
            begins = max(now, condition.free_at) + np.cumsum(seconds) - seconds
            self._begins.append(begins if condition.obeys else None)
        return orders

    def _rest_of_orders(self, outlook: Outlook, situation: Situation) -> Orders | None:
        """None once they have run out, or a unit has left them."""
        if outlook is not self._outlook or situation.now >= self._orders.until:
            return None
        rest = []
        for number, condition in enumerate(situation.units):
            begins, moves = self._begins[number], self._orders.moves[number]
            if condition.obeys != (begins is not None):
                return None
            free_at = max(situation.now, condition.free_at)
            if begins is None or free_at >= self._orders.until:
                rest.append(moves[:0])
                continue
            index = int(np.searchsorted(begins, free_at))
            source = outlook.course.plant.units[number].turbine.source
            if free_at not in begins[index : index + 1] or source[moves[index]] != condition.state:
                return None
            rest.append(moves[index:])
        return replace(self._orders, moves=rest)

    def _is_news(self, nowcast: Nowcast | None) -> bool:
        if nowcast is None or self._nowcast is None:
            return nowcast is not self._nowcast
        return nowcast.differs_from(self._nowcast)


def _by_the_meter(outlook: Outlook, situation: Situation, nowcast: Nowcast) -> Orders:
    problem, now, least_gain = outlook.problem, situation.now, 0.0
    forecast = nowcast.correct(problem.forecast, now)
    if nowcast.noise.any():
        until = now + _RETHINK_SECONDS
        noise_cost = nowcast.noise @ np.abs([problem.prices.buy.mean(), problem.prices.heat.mean()])
        least_gain = float(noise_cost) * _CALM_SECONDS / HOUR
    elif forecast is problem.forecast:
        until = now + 1  # the next reading is the first of this interval
    else:
        until = int(forecast.edges[np.searchsorted(forecast.edges, now, "right")])
    if problem.peaks:
        import_kw = float(nowcast.level[0]) - _held_power_kw(outlook, situation)
        until = min(
            until, next_look(problem, situation, import_kw) or until, *window_ends(problem, now)
        )
    return outlook.steer(situation, min(until, outlook.renew_at), forecast, least_gain)


def _held_power_kw(outlook: Outlook, situation: Situation) -> float:
    """If every unit stayed in its state."""
    problem, total = outlook.problem, 0.0
    run = problem.run_of_step[problem.grid.steps_until(situation.now)]
    for unit, condition in zip(outlook.course.plant.units, situation.units, strict=True):
        turbine = unit.turbine
        held = turbine.power_kw[turbine.holds & (turbine.source == condition.state)]
        total += held.max(initial=0) * problem.share_of(turbine)[run]
    return float(total)

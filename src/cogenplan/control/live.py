"""Follow demand as it comes, without losing sight of the hours ahead."""

import numpy as np

from cogenplan.control.controller import Situation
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

    def next_moves(self, situation: Situation) -> Ints:
        if self._outlook is None or situation.now >= self._outlook.renew_at:
            self._outlook = Outlook.make(self._planner, situation)
        return self._steering.steer(self._outlook, situation)


class Steering:
    """Sweeps the near future again whenever the readings say something new."""

    def __init__(self) -> None:
        self._meter = Meter()
        self._nowcast: Nowcast | None = None
        self._moves = self._begins = np.empty(0, dtype=np.int64)

    def steer(self, outlook: Outlook, situation: Situation) -> Ints:
        now, reading, turbine = situation.now, situation.reading, outlook.problem.turbine
        nowcast = None if reading is None else self._meter.nowcast(now, reading)
        index = int(np.searchsorted(self._begins, now))
        on_course = (
            index < len(self._moves)
            and self._begins[index] == now
            and turbine.source[self._moves[index]] == situation.state
        )
        if on_course and not self._is_news(nowcast):
            return self._moves[index:]

        forecast, until, least_gain = outlook.problem.forecast, outlook.renew_at, 0.0
        if nowcast is not None:
            forecast = nowcast.correct(forecast, now)
            until = min(until, int(forecast.edges[np.searchsorted(forecast.edges, now, "right")]))
            if nowcast.noise.any():
                until = min(outlook.renew_at, now + _RETHINK_SECONDS)
                prices = outlook.problem.prices
                noise_cost = nowcast.noise @ np.abs([prices.buy.mean(), prices.heat.mean()])
                least_gain = float(noise_cost) * _CALM_SECONDS / HOUR
            elif forecast is outlook.problem.forecast:
                until = now + 1  # the next reading is the first of this interval
            made_kw = turbine.power_kw[turbine.holds & (turbine.source == situation.state)].max(
                initial=0
            )
            look = next_look(outlook.problem, situation, float(nowcast.level[0] - made_kw))
            until = min(until, look or until, *window_ends(outlook.problem, now))
        self._moves = outlook.steer(situation, until, forecast, least_gain)
        seconds = turbine.seconds[self._moves]
        self._begins, self._nowcast = now + np.cumsum(seconds) - seconds, nowcast
        return self._moves

    def _is_news(self, nowcast: Nowcast | None) -> bool:
        if nowcast is None or self._nowcast is None:
            return nowcast is not self._nowcast
        return nowcast.differs_from(self._nowcast)

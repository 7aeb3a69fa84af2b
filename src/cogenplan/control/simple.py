"""The rules that plants run by today, to compare with."""

from typing import Literal

import numpy as np

from cogenplan.control.controller import Situation
from cogenplan.core.arrays import Ints
from cogenplan.core.durations import DAY
from cogenplan.core.errors import InputError
from cogenplan.plant.turbine import Turbine


class Rule:
    """Heads for a steady state by the quickest way, and holds it."""

    def __init__(self, turbine: Turbine) -> None:
        self._turbine = turbine
        self.warnings: list[str] = []
        self._routes: dict[int, Ints] = {}

    def _moves_to(self, hold: int, state: int | None) -> Ints:
        turbine, moves = self._turbine, []
        goal = int(turbine.source[hold])
        if goal not in self._routes:
            self._routes[goal] = _quickest_moves(turbine, goal)
        while state is not None and state != goal:
            if (move := int(self._routes[goal][state])) < 0:  # no way there: any move will do
                return np.flatnonzero(turbine.source == state)[:1]
            moves.append(move)
            state = int(turbine.target[move])
        holds = np.full(DAY // int(turbine.seconds[hold]) + 1, hold)
        return np.concatenate((np.array(moves, dtype=np.int64), holds))


class Idle(Rule):
    uses_readings = False

    def next_moves(self, situation: Situation) -> Ints:
        turbine = self._turbine
        resting = np.flatnonzero(turbine.holds & (turbine.source == turbine.off))
        if not len(resting):
            raise InputError("grid-only needs a move from off to off. Add one, or leave it out.")
        return self._moves_to(int(resting[0]), situation.state)


class Follower(Rule):
    """Always on, at the most power or heat that does not exceed the last reading."""

    uses_readings = True

    def __init__(self, turbine: Turbine, channel: Literal["power_kw", "heat_kw"]) -> None:
        super().__init__(turbine)
        steady = turbine.holds & turbine.running
        if turbine.points is not None:
            # The valve stays closed until top speed yields too little heat.
            speed = turbine.points.speed_krpm[turbine.source]
            closed = np.diff(turbine.points.speed_krpm, prepend=np.nan)[turbine.source] != 0
            steady &= closed | ((speed == np.nanmax(speed)) & (channel == "heat_kw"))
        if not steady.any():
            raise InputError("Following demand needs a running state that can be held. Add one.")
        holds, output = np.flatnonzero(steady), getattr(turbine, channel)
        self._holds = holds[np.lexsort((-turbine.fuel_kw[holds], output[holds]))]
        self._outputs, self._channel, self._level = output[self._holds], channel, 0

    def next_moves(self, situation: Situation) -> Ints:
        if situation.reading is not None:
            demand = getattr(situation.reading, self._channel)
            self._level = max(int(np.searchsorted(self._outputs, demand, side="right")) - 1, 0)
        return self._moves_to(int(self._holds[self._level]), situation.state)


def _quickest_moves(turbine: Turbine, goal: int) -> Ints:
    """Each state's first move towards the goal, stopping only if it must; -1 if there is none."""
    effort = turbine.seconds * np.where(turbine.running, 1.0, 1e4)
    distance = np.full(len(turbine.states), np.inf)
    distance[goal] = 0.0
    while True:
        through, before = effort + distance[turbine.target], distance.copy()
        np.minimum.at(distance, turbine.source, through)
        if np.array_equal(before, distance):
            break
    best = np.flatnonzero((through == distance[turbine.source]) & np.isfinite(through))
    best = best[np.lexsort((turbine.fuel_kw[best], turbine.source[best]))]
    states, first = np.unique(turbine.source[best], return_index=True)
    moves = np.full(len(distance), -1)
    moves[states] = best[first]
    return moves

"""The cheapest chain of moves, given a row of costs for each run of equal inputs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.dispatch.follow import follow
from cogenplan.dispatch.kernel import sweep_back
from cogenplan.dispatch.layout import Layout
from cogenplan.dispatch.records import BANDS, Choices, Frontier, Scratch, aligned

# Writes the rows of the runs from the given one on, as many as the array holds.
FillRows = Callable[[int, Floats], None]

CHOICE_BYTES = 256 << 20  # a longer horizon is swept twice, in segments of this size
ROW_BYTES = 1 << 20  # rows are made shortly before their use, while they fit the cache


def tolerance_for(cost_bound: float) -> float:
    """Costs closer than this are tied: a few roundings of a sweep's values."""
    return math.ldexp(1.0, math.frexp(cost_bound)[1] - 49)


@dataclass(frozen=True, eq=False)
class Path:
    moves: Ints
    cost: float


class Sweep:
    """Sweeps of one turbine over one horizon. They share buffers: one at a time."""

    def __init__(self, layout: Layout, run_bounds: Ints, cost_bound: float) -> None:
        """`cost_bound` is about the most that a path can cost or earn."""
        self.layout, self.tolerance = layout, tolerance_for(cost_bound)
        # Values near this all round to one grid, so equal steps add exactly equal amounts.
        self.origin = math.ldexp(3.0, math.frexp(cost_bound)[1])
        self.count = self.skipped_steps = 0
        self._run_bounds = run_bounds
        self._run_of = np.repeat(np.arange(len(run_bounds) - 1), np.diff(run_bounds))
        self._reach = int(layout.bands.steps.max(initial=1))
        self._runs_at_once = max(ROW_BYTES // (8 * layout.slots), 2 * self._reach)
        rows = min(self._runs_at_once + self._reach, len(run_bounds) - 1)
        longest = max(self._reach, int(layout.sparse.spans[:, 1].max(initial=1)))
        self._ring = 1 << longest.bit_length()
        self._width = layout.places + 2 * layout.margin
        flat_frontier = self._reach * self._width + longest * len(layout.sparse.targets)
        self._scratch = Scratch(
            aligned(rows * layout.slots + BANDS * layout.places),
            np.empty(len(layout.sparse.spans)),
            np.empty(BANDS, np.uint64),
            np.empty(BANDS, np.uint64),
            np.empty(BANDS),
            aligned(3, flat_frontier if layout.bands.period else 0),
        )
        groups = len(layout.sparse.sources)
        self._segment = min(max(CHOICE_BYTES // (layout.places + 4 * groups), 1), self.steps)
        self._choices = Choices(
            np.empty((self._segment, layout.places), np.uint8),
            np.empty((self._segment, groups), np.int32),
            np.empty(self._segment, np.int64),
        )

    @property
    def steps(self) -> int:
        return len(self._run_of)

    def cheapest(self, fill: FillRows, state: int | None, *, cut: bool = False) -> Path | None:
        """From `state`, or from any. With `cut` the last move may outlast the horizon."""
        self.count += 1
        frontier = self.final_frontier(cut=cut)
        checkpoints = {}
        for first in reversed(range(0, self.steps, self._segment)):
            if first:
                checkpoints[first] = copy_of(frontier)
            self.move_back(frontier, fill, first, min(first + self._segment, self.steps))

        values = frontier.values[0, self.layout.margin + self.layout.place]
        if state is None:
            state = int(np.argmax(values <= values.min() + self.tolerance))
        if not np.isfinite(values[state]):
            return None
        place, step, parts = int(self.layout.place[state]), 0, []
        for first in range(0, self.steps, self._segment):
            last = min(first + self._segment, self.steps)
            if first:
                self.move_back(checkpoints.pop(first), fill, first, last)
            moves, place, step = self.follow(place, step, first, last)
            parts.append(moves)
        return Path(np.concatenate(parts), float(values[state]) - self.origin)

    def final_frontier(self, *, cut: bool) -> Frontier:
        sparse, ring = self.layout.sparse, self._ring
        frontier = Frontier(
            aligned(self._reach + 1, self._width),
            np.empty((ring, len(sparse.targets))),
            np.zeros((ring, int(sparse.spans[:, 0].max(initial=-1)) + 1)),
        )
        for values in (frontier.values, frontier.target_values):
            values[:] = self.origin if cut else np.inf
            values[self.steps % len(values)] = self.origin
        return frontier

    def move_back(self, frontier: Frontier, fill: FillRows, first: int, last: int) -> None:
        """Take the frontier from step `last` to step `first`, noting the choices on the way."""
        layout, run_of = self.layout, self._run_of
        while last > first:
            first_run = int(max(run_of[last - 1] - self._runs_at_once + 1, run_of[first]))
            runs = int(run_of[min(last + self._reach - 1, self.steps) - 1]) + 1 - first_run
            fill(first_run, self._scratch.costs[: runs * layout.slots].reshape(runs, -1))
            begin = max(int(self._run_bounds[first_run]), first)
            self.skipped_steps += sweep_back(
                begin, last, run_of, self._run_bounds, layout.slots, layout.bands, layout.sparse,
                frontier, self._scratch, self._choices, first, self.tolerance,
            )  # fmt: skip
            last = begin

    def follow(self, place: int, step: int, first: int, last: int) -> tuple[Ints, int, int]:
        """The best moves until `last`, after `move_back` to `first`, and where they end."""
        moves = np.empty(max(last - step, 0), dtype=np.int64)
        count, place, step = follow(
            place, step, last, self.layout.bands, self.layout.sparse, self._choices, first, moves
        )
        return moves[:count], place, step


def copy_of(frontier: Frontier) -> Frontier:
    values = aligned(*frontier.values.shape)
    values[:] = frontier.values
    return Frontier(values, frontier.target_values.copy(), frontier.sparse_rows.copy())

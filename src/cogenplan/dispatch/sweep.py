"""The cheapest chain of moves, given a row of costs for each run of equal inputs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.dispatch import kernel
from cogenplan.dispatch.kernel import BANDS, LANES, Choices, Frontier, Scratch
from cogenplan.dispatch.layout import Layout

# Writes the rows of the runs from the given one on, as many as the array holds.
FillRows = Callable[[int, Floats], None]

CHOICE_BYTES = 256 << 20  # a longer horizon is swept twice, in segments of this size
ROW_BYTES = 768 << 10  # rows are made shortly before their use, while they fit the cache


@dataclass(frozen=True, eq=False)
class Path:
    moves: Ints
    cost: float


class Sweep:
    """Sweeps of one turbine over one horizon. They share buffers: one at a time."""

    def __init__(self, layout: Layout, run_bounds: Ints, tolerance: float) -> None:
        """Costs within `tolerance` of each other are tied."""
        self.layout, self.tolerance = layout, tolerance
        self.count = 0
        self._run_bounds = run_bounds
        self._run_of = np.repeat(np.arange(len(run_bounds) - 1), np.diff(run_bounds))
        self._reach = int(layout.bands.steps.max(initial=1))
        self._runs_at_once = max(ROW_BYTES // (8 * layout.slots), 2 * self._reach)
        rows = min(self._runs_at_once + self._reach, len(run_bounds) - 1)
        self._scratch = Scratch(
            _aligned(rows * layout.slots + BANDS * layout.places),
            np.empty(len(layout.sparse.spans)),
            np.empty(BANDS, np.uint64),
            np.empty(BANDS, np.uint64),
            np.empty(BANDS),
        )
        groups = len(layout.sparse.sources)
        self._segment = min(max(CHOICE_BYTES // (layout.places + 4 * groups), 1), self.steps)
        self._choices = Choices(
            np.empty((self._segment, layout.places), np.uint8),
            np.empty((self._segment, groups), np.int32),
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
        return Path(np.concatenate(parts), float(values[state]))

    def final_frontier(self, *, cut: bool) -> Frontier:
        layout, sparse = self.layout, self.layout.sparse
        depth, width = self._reach + 1, layout.places + 2 * layout.margin
        ring = 1 << int(sparse.spans[:, 1].max(initial=1)).bit_length()
        frontier = Frontier(
            _aligned(depth * width).reshape(depth, width),
            np.empty((ring, len(sparse.targets))),
            np.zeros((ring, int(sparse.spans[:, 0].max(initial=-1)) + 1)),
        )
        for values in (frontier.values, frontier.target_values):
            values[:] = 0.0 if cut else np.inf
            values[self.steps % len(values)] = 0.0
        return frontier

    def move_back(self, frontier: Frontier, fill: FillRows, first: int, last: int) -> None:
        """Take the frontier from step `last` to step `first`, noting the choices on the way."""
        layout, run_of = self.layout, self._run_of
        while last > first:
            first_run = int(max(run_of[last - 1] - self._runs_at_once + 1, run_of[first]))
            runs = int(run_of[min(last + self._reach - 1, self.steps) - 1]) + 1 - first_run
            fill(first_run, self._scratch.costs[: runs * layout.slots].reshape(runs, -1))
            begin = max(int(self._run_bounds[first_run]), first)
            kernel.sweep_back(
                begin, last, run_of, layout.slots, layout.bands, layout.sparse,
                frontier, self._scratch, self._choices, first, self.tolerance,
            )  # fmt: skip
            last = begin

    def follow(self, place: int, step: int, first: int, last: int) -> tuple[Ints, int, int]:
        """The best moves until `last`, after `move_back` to `first`, and where they end."""
        moves = np.empty(max(last - step, 0), dtype=np.int64)
        count, place, step = kernel.follow(
            place, step, last, self.layout.bands, self.layout.sparse, self._choices, first, moves
        )
        return moves[:count], place, step


def copy_of(frontier: Frontier) -> Frontier:
    values = _aligned(frontier.values.size).reshape(frontier.values.shape)
    values[:] = frontier.values
    return Frontier(values, frontier.target_values.copy(), frontier.sparse_rows.copy())


def _aligned(size: int) -> Floats:
    """Zeros that begin on a cache line, where vector loads are fastest."""
    buffer = np.zeros(size + LANES)
    skipped = -buffer.ctypes.data // 8 % LANES
    return buffer[skipped : skipped + size]

"""What a plant did, as far as a bill needs to know."""

from dataclasses import dataclass, fields

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.core.series import Series
from cogenplan.tariff.prices import Output


@dataclass(frozen=True, eq=False)
class Operation:
    """Row `i` lasts from `edges[i]` to `edges[i + 1]`."""

    edges: Ints
    output: Output
    one_off_costs: Floats

    def at(self, instants: Ints) -> Output:
        """Nothing outside its span."""
        columns = (getattr(self.output, column.name) for column in fields(Output))
        return Output(*(np.nan_to_num(Series(self.edges, own).at(instants)) for own in columns))

    def one_off_costs_between(self, start: int, end: int) -> Floats:
        """A move is paid where it begins."""
        first, last = np.searchsorted(self.edges[:-1], (start, end))
        return self.one_off_costs[first:last]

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

    @classmethod
    def total(cls, parts: list["Operation"]) -> "Operation":
        if len(parts) == 1:
            return parts[0]
        edges = np.unique(np.concatenate([part.edges for part in parts]))
        costs = np.zeros(len(edges) - 1)
        for part in parts:
            costs[np.searchsorted(edges, part.edges[:-1])] += part.one_off_costs
        outputs = [[*vars(part.at(edges[:-1])).values()] for part in parts]
        return cls(edges, Output(*np.sum(outputs, axis=0)), costs)

    def at(self, instants: Ints) -> Output:
        """Nothing outside its span."""
        columns = (getattr(self.output, column.name) for column in fields(Output))
        return Output(*(np.nan_to_num(Series(self.edges, own).at(instants)) for own in columns))

    def one_off_costs_between(self, start: int, end: int) -> Floats:
        """A move is paid where it begins."""
        first, last = np.searchsorted(self.edges[:-1], (start, end))
        return self.one_off_costs[first:last]

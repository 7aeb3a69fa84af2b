"""Limits and prices on the turbine's power, laid over any method's rows."""

from dataclasses import dataclass

from cogenplan.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Hinge:
    """For each run, `price` for each kW and step by which power falls short of a level.

    With several levels, sorted and padded with NaN, it is the mean over them.
    """

    levels_kw: Floats
    price: Floats


@dataclass(frozen=True, eq=False)
class Pressure:
    """One entry for each run."""

    floor_kw: Floats | None = None
    ceiling_kw: Floats | None = None
    reward: Floats | None = None  # for each kW and step
    hinges: tuple[Hinge, ...] = ()

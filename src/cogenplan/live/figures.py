"""What the units are doing, as the status topic and the status page tell it."""

from collections.abc import Sequence
from typing import Any

from cogenplan.live.pilot import Pilot

_MOST_TELLING_FIRST = ("run", "start", "starting", "stop", "stopping", "unknown", "off")


def unit_figures(pilots: Sequence[Pilot]) -> dict[str, Any]:
    """One unit's own; or the sum of several, with each under `units`."""
    each = {pilot.name: _of(pilot) for pilot in pilots}
    if len(pilots) == 1:
        return each.popitem()[1]
    return {
        "action": min((pilot.action for pilot in pilots), key=_MOST_TELLING_FIRST.index),
        **{key: sum(one[key] for one in each.values()) for key in ("set_power_kw", "set_heat_kw")},
        "units": each,
    }


def _of(pilot: Pilot) -> dict[str, Any]:
    outputs = pilot.dialect.outputs(pilot.state, pilot.share)
    set_points = {f"set_{name}": value for name, value in outputs.items() if name != "state"}
    return {"action": pilot.action, "state": pilot.turbine.states[pilot.state], **set_points}

"""What thin or warm air takes from a unit that is rated at sea level and 15 °C."""

from dataclasses import replace

from cogenplan.core.errors import InputError
from cogenplan.plant.turbine import Turbine

RATED_C = 15.0


def derated(turbine: Turbine, altitude_m: float, inlet_c: float, loss_per_c: float) -> Turbine:
    """Power, heat and fuel all fall with the flow of air. Cold air earns nothing back."""
    pressure = (1 - 2.25577e-5 * max(altitude_m, 0)) ** 5.25588  # the standard atmosphere's
    share = pressure * (1 - loss_per_c * max(inlet_c - RATED_C, 0))
    if share <= 0:
        raise InputError("derating leaves no output. Give loss_per_c as a fraction, such as 0.007.")
    if share == 1:
        return turbine
    return replace(
        turbine,
        power_kw=turbine.power_kw * share,
        heat_kw=turbine.heat_kw * share,
        fuel_kw=turbine.fuel_kw * share,
        origin=f"{turbine.origin} It is derated to {share:.0%} of its rating.".strip(),
    )

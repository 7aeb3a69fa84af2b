"""What thin or warm air takes from a unit that is rated at sea level and 15 °C."""

from dataclasses import dataclass

import numpy as np

from cogenplan.core.arrays import Floats

RATED_C = 15.0
_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Derating:
    """Power, heat and fuel all fall with the flow of air."""

    altitude_m: float = 0.0
    loss_per_c: float = 0.007
    full_power_to_c: float = RATED_C
    pressure_exponent: float = 1.0

    def share(self, air_c: Floats) -> Floats:
        """Of the rating. Air below 15 °C earns nothing back, and unknown air counts as that."""
        pressure = (1 - 2.25577e-5 * max(self.altitude_m, 0)) ** 5.25588  # standard atmosphere
        warmth = 1 - self.loss_per_c * (np.fmax(air_c, RATED_C) - self.full_power_to_c)
        return np.asarray(np.clip(pressure**self.pressure_exponent * warmth, _LEAST_SHARE, 1))


# Fitted to the maker's 65, 62.3, 59, 55.8 and 52.5 kW at 20 to 40 °C, and 60.1 kW at 1,000 m.
C65_DERATING = Derating(loss_per_c=0.01005, full_power_to_c=20.9, pressure_exponent=1.134)

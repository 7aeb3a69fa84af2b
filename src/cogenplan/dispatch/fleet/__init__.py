"""Plans for more than one plain turbine: several units, their limits, a heat store."""

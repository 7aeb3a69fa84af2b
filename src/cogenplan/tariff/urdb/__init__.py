"""A rate of the Utility Rate Database as periods and charges."""

from cogenplan.tariff.urdb.rate import Rate, rate_from_urdb

__all__ = ["Rate", "rate_from_urdb"]

"""Errors, units, time and series: what every other package shares."""

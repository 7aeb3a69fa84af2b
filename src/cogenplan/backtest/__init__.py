"""Strategies replayed on history."""

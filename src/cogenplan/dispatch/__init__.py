"""Moves, prices and a forecast in, a plan out. No files, no printing."""

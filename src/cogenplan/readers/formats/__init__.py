"""Formats with rules of their own, one module each."""

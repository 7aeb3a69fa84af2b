"""Benchmarks on made-up inputs. `python -m benchmarks [NAME...]` runs all, or those named."""

"""Seeded, simulated surveys whose true index is known."""

from catchindex.simulate.example import simulate_sets, true_index

__all__ = ["simulate_sets", "true_index"]

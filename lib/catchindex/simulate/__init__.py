"""Seeded, simulated surveys whose true index is known."""

from catchindex.simulate.example import simulate_sets, true_index
from catchindex.simulate.survey import StandIn, simulate_survey

__all__ = ["StandIn", "simulate_sets", "simulate_survey", "true_index"]

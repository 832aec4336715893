"""Simulated stand-ins for the papers' surveys, whose raw data were never printed."""

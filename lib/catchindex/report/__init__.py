"""Figures, tables and prose for a reader. Nothing here fits a model of its own."""

"""A paper's printed tables, and an audit of their arithmetic that needs no raw data."""

from catchindex.papers.published import Published, audit, count_checks

__all__ = ["Published", "audit", "count_checks"]

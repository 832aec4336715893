"""A paper's printed tables, and an audit of their arithmetic that needs no raw data."""

from catchindex.papers.published.auditing import audit, count_checks
from catchindex.papers.published.tables import Published

__all__ = ["Published", "audit", "count_checks"]

"""From the sets of a series to its estimate, by each method."""

"""What a report says only under method = "design"."""

from catchindex.diagnostics.analysis import Analysis
from catchindex.report.blocks import Table


def method(result: Analysis) -> list[str]:
    """How the strata's means are weighted."""
    stratum = result.settings.stratum
    if not stratum:
        return ["The index is that mean, since no strata were given, and its variance is that of a random sample."]
    weighted = "by its area" if result.estimate.sets.areas else "equally, since no areas were given"
    return [
        f"The index is the stratified mean: the mean CPUE in each {stratum}, weighted {weighted}.",
        "Its variance is the sum of the variances of those means, each times its squared weight.",
        "It fits no model, and assumes that the sets of a stratum are a random sample of it.",
    ]


def fitted(result: Analysis) -> list[str]:
    """The strata's weights."""
    shares = result.estimate.by_stratum.groupby("stratum", sort=False)["share"].first()
    if not (result.estimate.sets.areas and 1 < len(shares) <= 8):
        return []
    return [f"The weights were {', '.join(f'{name} {share:.1%}' for name, share in shares.items())}."]


def model_tables(result: Analysis) -> list[Table]:
    return []


def model_figures(result: Analysis) -> list[tuple[str, dict[str, str]]]:
    return []

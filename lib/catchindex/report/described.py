"""What a report can say of any method, from the estimate's common members alone."""

from catchindex.diagnostics.analysis import Analysis
from catchindex.report.blocks import Table


def method(result: Analysis) -> list[str]:
    series, model = result.settings, result.estimate.model
    said = [f'The index is from the method "{series.method}", with the {model.name} model.']
    presence = "the presence of catch as binomial, and " * model.is_delta
    return said + [f"It treated {presence}{model.description}."] * bool(model.description)


def fitted(result: Analysis) -> list[str]:
    said = []
    for part in result.estimate.parts:
        name = f"{part.name} part" if len(result.estimate.parts) > 1 else "model"
        said += [f"The final {name} was {part.formula}, fitted to {part.rows:,} sets.", *part.notes]
    return said


def model_tables(result: Analysis) -> list[Table]:
    return []


def model_figures(result: Analysis) -> list[tuple[str, dict[str, str]]]:
    return []

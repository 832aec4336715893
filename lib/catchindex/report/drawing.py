"""What every kind of figure gives, and how it says that it does not apply."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from catchindex.diagnostics.analysis import Analysis
from catchindex.errors import StudyError

# A figure; what it shows, with any number of this case; and how to read one of its kind.
Drawn = tuple[Figure, str, str]


class NothingToDrawError(StudyError):
    """The result lacks what the figure would show."""


def require(condition: object, what: str) -> None:
    if not condition:
        raise NothingToDrawError(f"There is nothing to draw: this series has no {what}.")


def require_model(result: Analysis) -> None:
    why = result.estimate.reason or f'"{result.estimate.model.name}" fits none'
    require(result.estimate.parts, f"model, since {why}")


def fitted_part(result: Analysis, name: str) -> Any:
    require_model(result)
    parts, model = {str(part.name): part for part in result.estimate.parts}, result.estimate.model
    why = f'. Its {model.name} model has one part, "positive", for all the sets' * (not model.is_delta)
    require(name in parts, f'fitted "{name}" part{why}')
    return parts[name]


def by_year(table: pd.DataFrame, key: str) -> dict[str, pd.Series]:
    groups = table.set_index("year").groupby(key, sort=False)["scaled_index"]
    return {name: values for name, values in groups if values.notna().any()}

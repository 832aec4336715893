"""What every table of a study file shares: strict keys, and filters."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from catchindex.errors import suggest


class Table(BaseModel):
    """A table of the study file. An unknown key is an error that names the nearest valid one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f'unknown key "{key}". {suggest(key, cls.model_fields)}')
        return given


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Names = Annotated[list[str], BeforeValidator(_listed)]
Values = Annotated[list[str | bool | int | float], BeforeValidator(_listed)]


class Range(Table):
    """From `min` to `max`, both included; `below` is an upper end that is not. Text is a date or a time."""

    min: float | str | None = None
    max: float | str | None = None
    below: float | str | None = None

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.min is None and self.max is None and self.below is None:
            raise ValueError("a range needs min, max or below.")
        return self


# A column, a factor or "year" -> the values or the range that it matches.
Filter = dict[str, Values | Range]

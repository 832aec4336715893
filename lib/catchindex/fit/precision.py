"""How closely fits converge. A check asks only whether an index moves by several percent, so its refits stop sooner."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_ROUGH = ContextVar("is_rough", default=False)


@contextmanager
def roughly() -> Iterator[None]:
    token = _IS_ROUGH.set(True)
    try:
        yield
    finally:
        _IS_ROUGH.reset(token)


def is_rough() -> bool:
    return _IS_ROUGH.get()


def tolerance(exact: float, rough: float) -> float:
    return rough if is_rough() else exact

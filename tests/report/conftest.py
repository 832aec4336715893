import pytest


@pytest.fixture
def outputs(monkeypatch):
    """What a notebook's cell would have shown."""
    shown = []
    record = lambda data, raw, metadata: shown.append({"data": data, "metadata": metadata})  # noqa: E731
    monkeypatch.setattr("IPython.display.display", record)
    return shown

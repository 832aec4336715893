import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of real surveys and SAS output, which belong to other people and are read in place."""
    folder = os.environ.get("CATCHINDEX_REFERENCE")
    if not folder:
        pytest.skip("CATCHINDEX_REFERENCE does not name the folder of reference answers")
    return Path(folder).resolve()

import pandas as pd
import pytest

import catchindex as ci
from catchindex.simulate import simulate_sets
from helpers import standardize, write_study

SETS = simulate_sets(distribution="poisson", drift=1)
SERIES = """
[series.shark]
catch = "Catch"
factors = ["Area", "Season"]
[series.weight]
catch = "Soak"
keep = { year = [2012, 2013, 2016, 2017] }
"""


@pytest.fixture
def panel(tmp_path):
    return ci.explore(write_study(tmp_path, SETS, SERIES))


def test_the_text_of_a_choice_gives_the_index_that_the_panel_shows(panel, tmp_path):
    panel.model.value = "delta-poisson"
    panel.years.value = (2013, 2018)
    binomial = panel.result.binomial.terms
    next(box for box in panel.terms["positive"].children if box.description == "Area").value = False
    assert (panel.select.value, panel.result.positive.terms) == (False, ["year", "Season"])
    parts = {"binomial": {"terms": binomial}, "positive": {"terms": ["Season"]}}
    expected = standardize(SETS[SETS["Year"].between(2013, 2018)], model="delta-poisson", **parts).index
    pd.testing.assert_frame_equal(panel.result.index, expected)
    pasted = ci.load_study(write_study(tmp_path / "pasted", SETS, panel.text.value)).run()["shark"]
    pd.testing.assert_frame_equal(pasted.index, expected)


def test_every_model_can_follow_every_other(panel):
    panel.select.value = False
    for model in ("log-constant", "nominal", "delta-gamma"):
        panel.model.value = model
        assert panel.result.settings.model == model


def test_another_series_brings_its_own_years_and_an_error_replaces_the_figure(panel):
    panel.series.value = "weight"
    panel.years.value = (2013, 2017)
    assert panel.result.index["year"].tolist() == [2013, 2016, 2017]
    panel.model.value = "delta-poisson"
    assert "fractional" in panel.view.value and "<img" not in panel.view.value and not panel.text.value

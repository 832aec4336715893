import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import catchindex as ci
from catchindex.report.execute import run_notebook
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


def test_a_survey_offers_the_series_of_all_its_studies_on_the_data_that_it_runs_on(tmp_path):
    folder = Path(__file__).parents[2] / "data/nw_florida"
    survey = ci.PaperSurvey(shutil.copytree(folder, tmp_path / "survey", ignore=shutil.ignore_patterns("raw")))
    gillnet, longline = survey.studies
    name = list(longline.series)[-1]
    panel = ci.explore(survey, series=name)
    assert list(panel.series.options) == [*gillnet.series, *longline.series]
    assert panel.result.simulated and "Simulated data" in panel.view.value
    pd.testing.assert_frame_equal(panel.result.index, longline.standardize(name).index)
    with pytest.raises(ci.StudyError, match=f'no series "{name}x".*{name}'):
        ci.explore(survey, series=f"{name}x")


def test_a_batch_run_opens_no_panel_unless_its_code_uses_one(tmp_path):
    cells = [
        "import sys\nimport catchindex as ci\nsys.modules['ipywidgets'] = None\nstudy = ci.load_study(path)",
        "panel = ci.explore(study)\npanel",
        "assert 'survey' not in vars(study), 'the data were read'\ndel sys.modules['ipywidgets']",
    ]
    cells = [f"path = {str(write_study(tmp_path, SETS, SERIES))!r}", *cells, "print(panel.result.name)"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    notebook.metadata["kernelspec"] = {"name": "python3", "language": "python", "display_name": "Python"}
    nbformat.write(notebook, tmp_path / "batch.ipynb")
    run_notebook(tmp_path / "batch.ipynb", tmp_path / "out", {})
    ran = nbformat.read(tmp_path / "out/report.ipynb", 4)
    assert [output.get("text") for cell in ran.cells for output in cell.outputs] == ["shark\n"]

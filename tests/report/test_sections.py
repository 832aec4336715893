import numpy as np
import pytest
from bs4 import BeautifulSoup

import catchindex as ci
from catchindex.report import prose, sections
from catchindex.simulate import simulate_sets
from helpers import TERMS, frozen, sets_of, standardize

SETS = simulate_sets(years=[2011, 2012, 2014, 2015], distribution="poisson", interaction_sd=0.8)
AWKWARD = {
    "one year": (SETS[SETS["Year"] == 2011], TERMS),
    "no zeros": (SETS[SETS["Catch"] > 0], TERMS | {"model": "delta-gamma"}),
    "no variation": (sets_of({2001: [0, 1, 1, 1], 2002: [0, 0, 1, 1]}), {}),
    "confounded": (SETS.assign(Area=SETS["Area"].mask(SETS["Year"] == 2014, "Lagoon")), frozen("Area")),
    "a northing": (SETS.assign(Salinity=5345796 + SETS["Salinity"]), frozen("Salinity")),
    "nominal": (SETS, {"model": "nominal"}),
    "log-constant": (SETS, TERMS | {"model": "log-constant", "interactions": True}),
    "random groups and slopes": (SETS, frozen("Salinity", random=["Trip", "year:Salinity", "Area:Season"])),
    "names of ours": (
        SETS.rename(columns={"Area": "part", "Salinity": "effort"}),
        {"factors": ["part"], "covariates": ["effort"]},
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", AWKWARD)
def test_every_section_renders_for_an_awkward_survey(case, monkeypatch):
    shown = []
    monkeypatch.setattr(sections, "display_html", lambda html, raw: shown.append(html))
    result = standardize(AWKWARD[case][0], **AWKWARD[case][1])
    report = ci.Report(result)
    report.series(result)
    report.provenance()
    words = BeautifulSoup("".join(shown), "html.parser").get_text(" ").replace(".", " ").split()
    assert f"{len(result.sets):,}" in words
    assert not {"nan", "nan%", "inf", "None", "<NA>"} & set(words)


def test_a_missing_year_is_a_gap_in_the_figure():
    result = standardize(SETS)
    line = result.plot().figure.axes[0].lines[0]
    assert line.get_xdata().tolist() == [2011, 2012, 2013, 2014, 2015]
    np.testing.assert_array_equal(line.get_ydata(), np.insert(result.index["scaled_index"].to_numpy(), 2, np.nan))


def test_the_methods_follow_the_settings_and_models_used():
    settings = {
        "model": "delta-poisson",
        "alpha": 0.01,
        "limits": "symmetric",
        "dispersion": "fixed",
        "min_positives": 2,
    }
    result = standardize(SETS, factors=["Area"], binomial={"terms": [], "random": ["year:Area"]}, **settings)
    text = prose.methods(result)
    for phrase in (
        "ln effort as offset",
        "binomial part were set in advance",
        "p < 0.01",
        "year + random year:Area, fitted to 480 sets by restricted pseudo-likelihood, with the dispersion held at 1",
        f"positive part was year + Area, fitted to {(SETS['Catch'] > 0).sum()} sets",
        "± 1.96 SE",
        "needs 2 positive sets",
    ):
        assert phrase in text
    assert "Finney" not in text


def test_a_result_displays_its_index_and_a_misspelt_figure_is_named():
    result = standardize(SETS, simulated=True)
    page = BeautifulSoup(result._repr_html_(), "html.parser")
    assert page.img and "Simulated data" in page.text and f"{result.index['cv'][0]:.3f}" in page.text
    with pytest.raises(ci.StudyError, match='Did you mean "steps"'):
        result.plot("step")

"""What a reader is told first: the verdict, the trend and the cautions."""

import numpy as np
import pytest
from bs4 import BeautifulSoup

import catchindex as ci
from catchindex.report import check_tables, content, prose
from catchindex.report.blocks import coded, plain_text
from catchindex.simulate import simulate_sets
from helpers import sets_of, standardize, write_study

SETS = simulate_sets(years=range(2011, 2017), sets_per_year=60)


def text_of(blocks):
    return "\n".join(map(plain_text, blocks))


def test_the_headline_gives_the_change_along_the_line():
    # Each year is 0.9 of the one before, so 11 steps fall by 69% and 9 by 61%.
    result = standardize(sets_of({2001 + at: 0.9**at * np.array([0, 9, 10, 11] * 30) for at in range(12)}))
    said = prose.trend(result)
    assert "From 2001 to 2012 the index fell by 69%" in said and "from 2003 to 2012, it fell by 61%" in said
    assert f"95% limits {result.trend()['lcl'][0]:.0%}".replace("-", "−") in said


def test_limits_that_include_no_change_are_no_trend():
    said = prose.trend(standardize(sets_of({2001 + at: [0, 1 + at % 2, 5, 3] * 9 for at in range(6)})))
    assert "no clear trend" in said and "include no change" in said and "rose" not in said


def test_years_with_no_catch_come_first_and_no_other_year_is_called_the_lowest():
    gone = SETS.assign(Catch=SETS["Catch"].where(SETS["Year"] < 2014, 0))
    result = standardize(gone, method="abundance")
    verdict, trend = map(plain_text, content.headline(result))
    assert verdict == f"Verdict: {result.verdict}. {result.verdict_reason}" and result.verdict != "use"
    assert trend.startswith("The trend leaves out 2014 to 2016, which had no catch") and "lowest" not in trend


def test_a_rejected_series_has_its_fault_first_and_once_and_no_tick():
    is_new = SETS["Year"] > 2013
    changed = SETS.assign(Gear=np.where(is_new, "new", "old"), Catch=SETS["Catch"] * (1 + 3 * is_new))
    result = standardize(changed, factors=["Area", "Gear"])
    line = result.checklist().set_index("check").loc["Changes between years"]
    cautions = text_of(content.cautions(result))
    assert line["verdict"] == "reject" and any(line["finding"] in each for each in result.warnings)
    assert cautions.startswith("Changes between years:") and cautions.count(line["finding"]) == 1
    page = BeautifulSoup(result._repr_html_(), "html.parser")
    assert "Checks passed" not in page.text and not page.select("tr.pass")
    assert page.select_one(".ci-fault code").text == "keep = { year = [2014, 2015, 2016] }"


@pytest.mark.parametrize(
    "setting",
    [
        'keep = { "a] b" = ["x}", "y\\""] }',
        "min_positives = 3",
        "random_year = true",
        "strata = { areas = { N = 1.5 } }",
    ],
)
def test_a_setting_is_code_and_the_sentence_around_it_is_not(setting):
    spans = coded(f"With p = 1, set {setting}. Then look.")
    assert [(span.text, span.code) for span in spans] == [
        ("With p = 1, set ", False),
        (setting, True),
        (". Then look.", False),
    ]


def test_the_overview_opens_with_the_gravest_verdict(outputs):
    empty = standardize(SETS.assign(Catch=0), name="empty")
    sound = standardize(SETS, name="sound")
    ci.Report([sound, empty]).overview()
    verdicts, table = (each["data"]["text/plain"] for each in outputs[:2])
    assert verdicts.startswith("empty: reject. There is no index") and sound.verdict_reason in verdicts
    assert table.splitlines()[2].split()[:2] == ["sound", sound.verdict]


@pytest.mark.filterwarnings("ignore::catchindex.CatchIndexWarning")
def test_an_absent_species_is_named_without_the_study_files_keys(tmp_path):
    series = 'absent_species = "warn"\nspecies = "Kind"\ncount = "Catch"\nkey = "Set"\n'
    series += '[series.shark]\nspecies = ["Bull", "Tiger"]\n'
    study = write_study(tmp_path, SETS.assign(Kind="Bull", Set=range(len(SETS))), series)
    said = text_of(content.cautions(ci.load_study(study).run()["shark"]))
    assert 'The species to count include some that the data never name: "Tiger".' in said and "series.shark" not in said


def test_the_grid_of_sets_has_a_cell_for_each_year_and_level():
    late = SETS[(SETS["Area"] != "Bay") | (SETS["Year"] > 2011)]
    grid = check_tables.sampling(standardize(late, factors=["Area"]))[1]
    bay = late.query("Area == 'Bay' and Year == 2012")["Catch"]
    cells = {column.title: column.cells for column in grid.formatted()}
    assert cells["Year"][:2] == ["2011", "2012"] and cells["Bay"][:2] == ["–", f"{len(bay)} ({(bay > 0).sum()})"]

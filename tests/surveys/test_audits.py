"""What the audit finds in the five papers. Each expected value is worked from the printed tables."""

from functools import cache
from pathlib import Path

import pytest

from catchindex.published import Published, audit, count_checks

DATA = Path(__file__).parents[2] / "data"

# Series, place, quantity, printed, recomputed.
FINDINGS = {
    "enp_creel": """
        large_coastal | Target | levels of Target | 8 | 7
        large_coastal | binomial part | sets | 184203 | 177070
        large_coastal | all years | percent positive | 6.7 | 6.6
        large_coastal | binomial part, step 2, SEASON | DELTA% | 0.5606 | 1.6616
        large_coastal | positive part, step 2, FISHER | DELTA% | 8.1380 | 1.7565
        large_coastal | positive part, step 3, TARGET | chi-square | 365.27 | 310.53
        large_coastal | binomial part, step 2, TARGET | retried | no | yes
        large_coastal | positive part, step 2, AREA | retried | no | yes
    """,
    "fsu_longline": """
        great_hammerhead | binomial part | sets | 592 | 416
        great_hammerhead | positive part | positive sets | 78 | 88
        great_hammerhead | positive part, step 2, SALINITY | chi-square | 33 | *
        great_hammerhead | positive part, step 2, TEMPERATURE | chi-square | 1.19 | *
        great_hammerhead | positive part, step 3, REGION | chi-square | 7.83 | *
        great_hammerhead | positive part, step 3, SURVEY | chi-square | 6.23 | *
        great_hammerhead | positive part, step 2, SALINITY | p-value | 0.0692 | 9.2e-09
        great_hammerhead | positive part, step 2, REGION | %DIFF | 100.000 | 40.606
        great_hammerhead | positive part, step 2 | term entered | Salinity | Region
        great_hammerhead | positive part, step 3 | term entered | Region | Survey
        great_hammerhead | 2015 | index | |
        scalloped_hammerhead_habitat | all years | positive sets | 37 | 11
        scalloped_hammerhead_habitat | 2017 | scaled index | 240696 | 2.40696
    """,
    "texas_gillnet": """
        scalloped_hammerhead_age0 | year | number of years | 37 | 38
        scalloped_hammerhead_age0 | Spring | last month of Spring | 7 | 6
        scalloped_hammerhead_age0 | binomial part | sets | 29061 | 28558
        scalloped_hammerhead_age0 | positive part, step 1, YEAR | df | 36 | 31
        scalloped_hammerhead_age0 | positive part, step 2, DO | chi-square | 3.4 | *
        scalloped_hammerhead_age0 | positive part, step 2, SALINITY | chi-square | 0.58 | *
        scalloped_hammerhead_age0 | binomial part, step 4 | term entered | none | Temperature
    """,
    "nw_florida": """
        longline_small_coastal | year | number of years | 6 | 8
        longline_small_coastal | all years | sets | 357 | 348
        longline_atlantic_sharpnose | analysis of variance, Area | mean square | 33.736 | 33.763
        longline_atlantic_sharpnose | analysis of variance, Area | F | 27.68 | 27.70
        longline_finetooth | analysis of variance, Month | p-value | 0.040 | 0.004
        gillnet_large_coastal | all years | sets | 711 | 712
        gillnet_large_coastal | all years | percent empty | 57.1 | 57.2
        gillnet_large_coastal | binomial part, step 5 | term entered | none | Area:Season
        gillnet_blacktip_juvenile | positive part | terms | Time + Area + year + year:Time | *
        gillnet_blacktip_juvenile | positive part, Type 3 tests | terms | Time + Area + year | *
        gillnet_blacktip_age0 | all years | percent empty | 72.1 | 89.0
        gillnet_blacktip_age0 | positive part, step 4, YEAR* SEASON | label | year:Season |
        gillnet_blacktip_age0 | binomial part, Type 3 test of Area | df | 2 | 3
        gillnet_blacktip_age0 | positive part, Type 3 test of Season | p-value | 0.0356 | 0.9802
        gillnet_sandbar | binomial part | terms | Area + Season + year | Area + year
        gillnet_sandbar | positive part | terms | year + Area + Season | year
        gillnet_sandbar | binomial part, final model | BIC | 2838.4 | 2838.9
        gillnet_sandbar | binomial part, Type 3 test of Area | df | 1 | 3
        gillnet_sandbar | positive part, Type 3 tests | terms | Time | year
        gillnet_other_large_coastal | all years | sets | 711 | 712
        gillnet_other_large_coastal | positive part, step 3, SETDEPTH | label | Depth | Time
        gillnet_other_large_coastal | positive part, step 3, TIME | label | Time | Depth
        gillnet_other_large_coastal | positive part, step 3 | term entered | Depth | Time
        gillnet_other_large_coastal | positive part, step 4, AREA | DELTA% | 0.449 | 3.651
        gillnet_other_large_coastal | positive part, step 4 | term entered | none | Area
        gillnet_other_large_coastal | positive part, step 5, YEAR*SEASON | DELTA% | -2.204 | 1.446
        gillnet_other_large_coastal | 1996 | lower limit | -0.014 |
    """,
}


@cache
def published(survey):
    return Published(DATA / survey / "published")


@pytest.mark.parametrize("survey", FINDINGS)
def test_the_audit_finds_each_error_and_no_other(survey):
    lines = [[cell.strip() for cell in line.split("|")] for line in FINDINGS[survey].strip().splitlines()]
    expected = {tuple(line[:4]): line[4] for line in lines}
    findings = audit(published(survey))
    found = {(f.series, f.where, f.quantity, f.printed): f.recomputed for f in findings.itertuples()}
    assert set(found) == set(expected)
    for key, recomputed in expected.items():
        assert recomputed in ("*", found[key]), key
    assert count_checks(published(survey))["findings"].sum() == len(findings) == len(expected)


def test_the_misprinted_chi_square_is_worked_back_from_its_p_value():
    assert audit(published("fsu_longline"))["finding"].str.contains("needs a chi-square of 3.30").sum() == 1


def test_the_year_with_two_counts_of_sets_is_named():
    assert audit(published("nw_florida"))["finding"].str.contains("48 against 49 in 1999").sum() == 2


def test_there_are_nineteen_series():
    assert len({name for survey in FINDINGS for name in published(survey).names}) == 19


def test_a_fixed_interaction_with_year_becomes_random():
    assert published("nw_florida").settings("gillnet_blacktip") == {
        "binomial": {"terms": ["Area", "Season"], "random": []},
        "positive": {"terms": ["Time", "Area"], "random": ["year:Time"]},
    }


def test_two_tables_of_one_series_are_joined_by_year():
    row = published("nw_florida").index("gillnet_sandbar").set_index("year").loc[1998]
    assert row[["n", "scaled_index", "cv", "scaled_nominal", "nominal_sd"]].tolist() == [
        68,
        3.424,
        0.456,
        1.22,
        0.21,
    ]


def test_a_zero_without_a_cv_is_no_relative_index():
    index = published("texas_gillnet").index("scalloped_hammerhead_age0")
    assert index.loc[index["relative"].isna(), "year"].tolist() == [1982, 1984, 1985, 1987, 1989, 1992]
    assert index["relative"].mean() == pytest.approx(1)

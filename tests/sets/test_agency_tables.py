"""Effort over rows, parent tables, fishing years and codes, as agencies' tables have them."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import catchindex as ci
from catchindex.errors import DataError, StudyError
from catchindex.sets.repeats import repeated_totals
from catchindex.simulate import simulate_sets
from helpers import standardize
from sets.sample_survey import excluded, sets_from, wide

SKATES = "Year,Set,Skate,Hooks,Soak,Catch\n2001,1,1,50,2,1\n2001,1,2,{},2\n2001,2,1,50,1,4\n"
BY_SKATE = 'key = "Set"\neffort = ["Hooks", "Soak"]\neffort_per = 10\n'
TWO_TABLES = """
[data]
sets = "sets.csv"
catches = "catches.csv"
key = "Set"
year = "Year"
species = "Species"
count = "Number"
{}
[series.s]
species = "cod"
"""


def test_rows_that_may_be_skates_are_warned_of_until_effort_rows_is_set(tmp_path):
    unsaid = wide(tmp_path, SKATES.format("50,2"), BY_SKATE)
    assert 'effort_rows = "sum"' in unsaid.ledger.warnings[0]
    same = wide(tmp_path, SKATES.format("50,2"), BY_SKATE + 'effort_rows = "same"')
    assert (unsaid.effort.tolist(), same.effort.tolist(), same.ledger.warnings) == ([10, 5], [10, 5], ())
    with pytest.raises(DataError, match=r'conflicting values.*effort_rows = "sum"'):
        wide(tmp_path, SKATES.format("40,2"), BY_SKATE)


@pytest.mark.parametrize(("second", "effort"), [("50,2", [20, 5]), ("40,3", [22, 5]), ("0,3", [10, 5]), (",2", [5])])
def test_summed_effort_adds_the_product_of_each_row(tmp_path, second, effort):
    sets = wide(tmp_path, SKATES.format(second), BY_SKATE + 'effort_rows = "sum"')
    assert (sets.effort.tolist(), sets.ledger.warnings) == (effort, ())


def test_a_skate_counts_once_however_many_species_it_caught(tmp_path):
    files = {
        "sets": "Year,Set,Soak\n2001,1,2\n",
        "catches": "Set,Skate,Hooks,Species,Number\n1,1,50,cod,1\n1,1,50,ling,1\n1,2,50,cod,2\n",
    }
    effort = 'effort = ["Hooks", "Soak"]\n'
    assert "effort_rows" in sets_from(tmp_path, TWO_TABLES.format(effort), **files).ledger.warnings[0]
    with pytest.raises(StudyError, match="effort_key"):
        sets_from(tmp_path, TWO_TABLES.format(effort + 'effort_rows = "sum"'))
    sets = sets_from(tmp_path, TWO_TABLES.format(effort + 'effort_rows = "sum"\neffort_key = "Skate"'))
    assert (sets.effort.tolist(), sets.catch.tolist()) == ([200], [3])


def test_effort_may_be_among_the_catches_and_a_set_with_no_row_is_warned_of(tmp_path):
    study, catches = (
        TWO_TABLES.format('effort = "Hooks"'),
        "Set,Hooks,Species,Number\n2,80,ling,1\n1,50,cod,3\n1,{},ling,1\n",
    )
    sets = sets_from(tmp_path, study, sets="Year,Set\n2001,1\n2001,2\n2001,3\n", catches=catches.format(""))
    assert (sets.effort.tolist(), sets.catch.tolist(), list(excluded(sets))) == ([50, 80], [3, 0], [4])
    assert "raises the index" in sets.ledger.warnings[0]
    with pytest.raises(DataError, match=r'catches.csv, column "Hooks", rows 3 \("50"\), 4 \("60"\): conflicting'):
        sets_from(tmp_path, study, catches=catches.format(60))


JOINS = """
[data]
sets = "sets.csv"
year = "Date"
effort = "Hooks"
[[data.join]]
file = "trips.csv"
key = "Trip"
[[data.join]]
file = "ports.csv"
key = "Port"
[series.s]
catch = "Catch"
factors = "Coast"
covariates = "Depth"
"""
PARENTS = {
    "sets": "Trip,Depth,Catch\nb,5,1\nA,6,0\nB,7,2\n",
    "trips": "Trip,Date,Hooks,Port,Depth\nA,2001-05-01,10,1,99\nB,2002-05-01,20,2,99\nC,soon,many,3,99\n",
    "ports": "Port,Coast,Note\n02,West,x\n1,East,y\n2,West,z\n2,,z\n",
}


def test_sets_gain_the_columns_of_parents_and_grandparents_and_keep_their_own(tmp_path):
    sets = sets_from(tmp_path, JOINS, **PARENTS)
    assert (sets.year.tolist(), sets.effort.tolist()) == ([2002, 2001, 2002], [20, 10, 20])
    assert sets.variables.to_dict("list") == {"Coast": ["West", "East", "West"], "Depth": [5, 6, 7]}
    assert sets.ledger.warnings == ()


def test_a_set_with_no_parent_is_warned_of(tmp_path):
    sets = sets_from(tmp_path, JOINS, **PARENTS | {"sets": PARENTS["sets"] + "Z,1,1\n"})
    assert 'sets.csv, column "Trip", row 5 ("Z"): a key that no row of trips.csv has' in sets.ledger.warnings[0]
    assert list(excluded(sets)) == [5]


@pytest.mark.parametrize(
    ("file", "row", "message"),
    [
        ("sets", "C,1,1", r'trips.csv, column "Date", row 4 \("soon"\)'),
        ("ports", "1,North,y", r'ports.csv, column "Coast", rows 3 \("East"\), 6 \("North"\): conflicting'),
    ],
)
def test_a_fault_in_a_parent_points_into_its_file(tmp_path, file, row, message):
    with pytest.raises(DataError, match=message):
        sets_from(tmp_path, JOINS, **PARENTS | {file: f"{PARENTS[file]}{row}\n"})


def test_a_mistake_in_a_join_names_its_key(tmp_path):
    with pytest.raises(StudyError, match=r'data.join.kye: unknown key "kye"'):
        sets_from(tmp_path, JOINS.replace('key = "Port"', 'kye = "Port"'))


def years_of(folder, values, data=""):
    return wide(folder, "Year,Catch\n" + "".join(f"{value},1\n" for value in values), data)


@pytest.mark.parametrize(
    ("typed", "years"),
    [
        (["2010/11"], [2010]),
        (["1999/00", "2000/2001"], [1999, 2000]),
        (["2010-11", "2012-13"], [2010, 2012]),
        (["2009-10", "2010-11"], [2009, 2010]),
        (["98/99", "99/00"], [1998, 1999]),
    ],
)
def test_a_split_year_is_its_first_and_is_shown_as_typed(tmp_path, typed, years):
    sets = years_of(tmp_path, typed)
    assert (sets.year.tolist(), sets.year_labels) == (years, dict(zip(years, typed, strict=True)))


@pytest.mark.parametrize("typed", [["2010-11"], ["2010/10", "2010/11", "2010/12"], ["2010/11", "2011/12", "2012/14"]])
def test_months_and_slips_are_not_taken_for_split_years(tmp_path, typed):
    with pytest.raises(DataError, match="not a year or a date"):
        years_of(tmp_path, typed)


@pytest.mark.parametrize("drop", ["2010", '"2010/11"', "{ max = 2010 }"])
def test_a_split_year_is_filtered_by_number_or_as_typed(tmp_path, drop):
    sets = years_of(tmp_path, ["2010/11", "2011/12"], f"drop = {{ year = {drop} }}")
    assert (sets.year_labels, sets.ledger.warnings) == ({2011: "2011/12"}, ())


def test_a_fishing_year_begins_in_the_month_given(tmp_path):
    days = ["1999-06-30", "1999-07-01", "2000-06-30 23:59:59.9"]
    sets = years_of(tmp_path, days, "year_starts = 7")
    assert (sets.year.tolist(), sets.year_labels) == ([1998, 1999, 1999], {1998: "1998/99", 1999: "1999/00"})
    assert years_of(tmp_path, days).year_labels == {}
    with pytest.raises(DataError, match="year_starts cannot apply"):
        years_of(tmp_path, [1999], "year_starts = 7")


def test_a_soak_in_hours_and_minutes_is_effort_covariate_and_filter(tmp_path):
    table = "Year,Soak,Catch\n2001,1:30,1\n2001,25:06:00,1\n2001,0:05,1\n"
    sets = wide(tmp_path, table, 'effort = "Soak"\nkeep = { Soak = { min = 0.5 } }', 'covariates = "Soak"')
    assert sets.effort.tolist() == sets.variables["Soak"].tolist() == [1.5, 25.1]
    with pytest.raises(DataError, match="text where a number is needed"):
        wide(tmp_path, table + "2001,90,1\n", 'effort = "Soak"')
    with pytest.raises(DataError, match="text where a number is needed"):
        wide(tmp_path, table, "drop = { Soak = { min = 1830 } }")


@pytest.mark.parametrize(
    ("times", "data", "kept"),
    [
        ([6.75, 18.4, 18.5, 23.9], "", [2, 3]),
        ([6.15, 18.4, 18.5, 18.2], 'time_decimals = "hours"', [2]),
        ([6.15, 18.4, 18.3, 18.29], 'time_decimals = "minutes"', [1, 2]),
        (["23:59:59.7", "00:00:00"], "", [0]),
        ([40178.999999, 40179.25], "", [0]),
    ],
)
def test_decimal_times_of_day_are_read_where_the_column_or_the_study_tells_how(tmp_path, times, data, kept):
    table = "Year,T,Catch\n" + "".join(f"2001,{time},1\n" for time in times)
    assert wide(tmp_path, table, f'{data}\nkeep = {{ T = {{ min = "18:30" }} }}').number.tolist() == kept


@pytest.mark.parametrize(("others", "warned"), [([-1.5, 4, 12], True), ([1], True), ([-12, -6, 3], False)])
def test_minus_nine_is_warned_of_unless_it_is_among_the_values(tmp_path, others, warned):
    table = "Year,T,Catch\n" + "".join(f"2001,{value},1\n" for value in [*others, -9])
    warnings = wide(tmp_path, table, "", 'covariates = "v"', '[columns]\nv = "T ** 2"').ledger.warnings
    assert ["like a code for no value" in each for each in warnings] == [True] * warned


def test_codes_for_no_value_leave_keys_alone(tmp_path):
    study = TWO_TABLES.format("missing = [-9]").replace('"Set"', '["St", "Set"]') + 'factors = "St"'
    files = {"sets": "Year,St,Set\n2001,-9,1\n2001,7,2\n", "catches": "St,Set,Species,Number\n-9,1,cod,3\n"}
    sets = sets_from(tmp_path, study, **files)
    assert (sets.catch.tolist(), sets.variables["St"].isna().tolist()) == ([3, 0], [True, False])
    merged = wide(tmp_path, "Year,St,Catch\n2001,-9,1\n2001,-9,2\n2001,7,2\n", 'key = "St"\nmissing = [-9]')
    assert "They were taken as one set" in merged.ledger.warnings[0]


def length_rows(seed, mean, categories=1):
    """Simulated counts at length for 40 hauls: each row's haul, its count, and the total of its category."""
    random = np.random.default_rng(seed)
    parts = [(haul, 1 + random.poisson(mean, random.integers(2, 9))) for haul in range(40) for _ in range(categories)]
    columns = zip(*[(haul, count, counts.sum()) for haul, counts in parts for count in counts], strict=True)
    return [np.array(column) for column in columns]


@pytest.mark.parametrize("mean", [0.2, 1, 5])
@pytest.mark.parametrize("categories", [1, 2, 3])
def test_repeated_totals_are_told_from_counts_at_length(mean, categories):
    for seed in range(10):
        haul, count, total = length_rows(seed, mean, categories)
        assert len(repeated_totals(total * 1.0, haul))
        assert not len(repeated_totals(count * 1.0, haul))


@pytest.mark.parametrize("mean", [0.5, 1, 5])
def test_counts_raised_from_a_subsample_are_not_taken_for_totals(mean):
    for seed in range(10):
        haul, count, _ = length_rows(seed, mean)
        assert not len(repeated_totals(count * (8 + haul / 7), haul))


def test_a_squared_term_is_the_square():
    frame, columns = simulate_sets(), {"square": "Salinity ** 2"}
    results = [
        standardize(frame, columns=columns, covariates=names, binomial={"terms": []}, positive={"terms": terms})
        for names, terms in [
            (["Salinity"], ["Salinity", "Salinity:Salinity"]),
            (["Salinity", "square"], ["Salinity", "square"]),
            (["Salinity"], ["Salinity"]),
        ]
    ]
    squared, by_hand, linear = (result.index["index"] for result in results)
    np.testing.assert_allclose(squared, by_hand, rtol=1e-6)
    assert not np.allclose(squared, linear, rtol=1e-6)


def test_the_reference_square_is_its_truth(reference):
    study = ci.load_study(reference / "faults/squared_term/study.toml")
    fish, truth = (study.standardize(name, binomial={"terms": []}).index for name in ("fish", "truth"))
    np.testing.assert_allclose(fish["index"], truth["index"], rtol=1e-6)


@pytest.mark.parametrize(
    ("folder", "warning", "remedy", "rates"),
    [
        ("effort_by_skate", "effort_rows", {"effort_rows": "sum"}, ["0.152", "0.133"]),
        ("repeated_total", "repeats the set's total", {"count": "HLNoAtLngt"}, ["18.8", "20.8"]),
    ],
)
def test_the_reference_faults_are_warned_of_and_their_remedies_work(reference, folder, warning, remedy, rates):
    study = ci.load_study(reference / "faults" / folder / "study.toml")
    [(name, series)] = study.series.items()
    assert warning in study.survey.sets(series, name).ledger.warnings[0]
    sets = study.updated(data=remedy).survey.sets(series, name)
    assert [f"{rate:.3g}" for rate in pd.Series(sets.catch / sets.effort).groupby(sets.year).mean()] == rates
    assert sets.ledger.warnings == ()


EXCHANGE = """
RecordType,Quarter,Country,Ship,StNo,HaulNo,Year,HaulDur,ShootLat,ShootLong,HaulVal,DataType
HH,1,XX,AAAA,-9,1,2010,30,57.1,1.2,V,R
HH,1,XX,AAAA,-9,2,2010,20,57.3,1.4,V,R
HH,1,YY,BBBB,7,1,2010,30,56.2,2.1,V,C
HH,1,YY,BBBB,8,2,2010,0,-9,-9,I,R
HH,1,XX,AAAA,-9,1,2011,15,57.2,1.1,V,S
HH,1,YY,BBBB,7,1,2011,-9,56.4,2.3,V,C
RecordType,Quarter,Country,Ship,StNo,HaulNo,Year,SpecCode,TotalNo,SubFactor,LngtClass,HLNoAtLngt
HL,1,XX,AAAA,-9,1,2010,126437,12.5,2.5,20,2
HL,1,XX,AAAA,-9,1,2010,126437,12.5,2.5,21,3
HL,1,XX,AAAA,-9,2,2010,126436,4,1,40,4
HL,1,XX,AAAA,-9,2,2010,140000,7,-9,-9,-9
HL,1,YY,BBBB,7,1,2010,126437,8,1,22,8
HL,1,YY,BBBB,8,2,2010,126437,9,1,22,9
HL,1,XX,AAAA,-9,1,2011,126437,6,2,25,3
HL,1,YY,BBBB,7,1,2011,126437,2,1,25,2
RecordType,Quarter,Country,Ship,StNo,HaulNo,Year,SpecCode,LngtClass,Age,CANoAtLngt
CA,1,XX,AAAA,-9,1,2010,126437,20,1,1
"""


@pytest.mark.parametrize("names_tables", [True, False])
def test_the_manuals_study_gives_haddock_per_hour_from_a_made_up_exchange_file(tmp_path, names_tables):
    page = (Path(__file__).parents[2] / "docs/study-file.md").read_text(encoding="utf-8")
    [study] = re.findall(r'```toml\n(\[data\]\nsets = "exchange.csv".*?)```', page, re.DOTALL)
    sets = sets_from(tmp_path, study if names_tables else re.sub(".*sheet = .*", "", study), exchange=EXCHANGE)
    assert (sets.catch / sets.effort).tolist() == [25, 0, 8, 24, 2]
    assert (list(excluded(sets)), sets.ledger.warnings) == ([5], ())
    assert sets.position[0].tolist() == [1.2, 57.1]
    result = ci.load_study(tmp_path / "study.toml").standardize("haddock", model="nominal")
    assert result.index["nominal"].tolist() == pytest.approx([11, 13])


def workbook(path, sheets, from_1904=False, merged=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if merged:
            sheet.merge_cells(merged)
    book.save(path)


BOOK = '[data]\nsets = "book.xlsx"\nyear = "Day"\n{}\n[series.s]\ncatch = "Catch"\n{}'


@pytest.mark.parametrize(("from_1904", "years"), [(False, [2009, 2010]), (True, [2014, 2014])])
def test_day_numbers_count_from_the_origin_that_the_workbook_declares(tmp_path, from_1904, years):
    workbook(tmp_path / "book.xlsx", {"sets": [["Day", "Catch"], [40178.999999, 1], [40179, 2]]}, from_1904)
    assert sets_from(tmp_path, BOOK.format("", "")).year.tolist() == years


def test_a_parent_may_be_a_sheet_of_the_same_workbook(tmp_path):
    sheets = {"trips": [["Trip", "Day"], [1, 2001], [2, 2002]], "sets": [["Trip", "Catch"], [2, 1], [1, 2]]}
    workbook(tmp_path / "book.xlsx", sheets)
    join = 'join = {{ file = "book.xlsx", key = "Trip"{} }}'
    assert sets_from(tmp_path, BOOK.format(join.format(', sheet = "trips"'), "")).year.tolist() == [2002, 2001]
    assert sets_from(tmp_path, BOOK.format(join.format(""), "")).year.tolist() == [2002, 2001]
    workbook(tmp_path / "book.xlsx", sheets | {"older trips": sheets["trips"]})
    with pytest.raises(DataError, match=r'sheet = "trips" in study.toml: data.join'):
        sets_from(tmp_path, BOOK.format(join.format(""), ""))


@pytest.mark.parametrize("use", ['keep = { Gear = "A" }', 'drop_catch = { Gear = "B" }', 'factors = "same"'])
def test_an_error_cell_stops_a_run_only_where_its_column_is_used(tmp_path, use):
    workbook(
        tmp_path / "book.xlsx",
        {"s": [["Day", "Gear", "Lon", "Lat", "Catch"], [2001, "#REF!", "#REF!", 1, 1], [2001, "A", 1, 1, 1]]},
    )
    columns = '\n[columns]\nsame = "Gear"'
    assert len(sets_from(tmp_path, BOOK.format("", columns))) == 2
    with pytest.raises(DataError, match="B2"):
        sets_from(tmp_path, BOOK.format("", use + columns))
    assert len(sets_from(tmp_path, BOOK.format('missing = ["#REF!"]', 'factors = "Gear"'))) == 2


def test_a_catch_that_is_merged_over_rows_is_refused(tmp_path):
    workbook(tmp_path / "book.xlsx", {"s": [["Day", "Catch"], [2001, 5], [2002, None]]}, merged="B2:B3")
    with pytest.raises(DataError, match="merged over several rows"):
        sets_from(tmp_path, BOOK.format("", ""))


THREE_SETS = "Year,Set,Trip\n2001,1,A\n2001,2,A\n2001,3,B\n"
TOTALS = """
    Set,Species,Sex,Length,Number
    1,cod,F,30,7
    1,cod,F,40,7
    1,cod,,30,2
    1,dab,F,20,7
    2,cod,M,30,
    2,cod,M,35,5
    3,cod,,,0
    3,cod,,,
"""
BY_SEX = 'count_rows = "same"\ncount_key = "Sex"'


@pytest.mark.parametrize(("series", "catch"), [("", [9, 5, 0]), ('drop_catch = { Sex = "F" }', [2, 5, 0])])
def test_a_total_that_rows_repeat_or_leave_blank_counts_once(tmp_path, series, catch):
    sets = sets_from(tmp_path, TWO_TABLES.format(BY_SEX) + series, sets=THREE_SETS, catches=TOTALS)
    assert sets.catch.tolist() == catch


@pytest.mark.parametrize(
    ("data", "series", "message"),
    [
        ('count_rows = "same"', "", "totals that differ.*count_key"),
        (BY_SEX, "drop_catch = { Length = 40 }", r"row 3 .*takes only some rows"),
    ],
)
def test_a_repeated_total_that_is_not_one_or_is_filtered_in_part_stops_the_run(tmp_path, data, series, message):
    with pytest.raises(DataError, match=message):
        sets_from(tmp_path, TWO_TABLES.format(data) + series, sets=THREE_SETS, catches=TOTALS)


def test_a_formula_in_place_of_a_column_does_not_take_its_results_for_that_columns_codes(tmp_path):
    table = "Year,Catch\n2001,33\n2001,99\n2001,1\n"
    sets = wide(tmp_path, table, "missing = { Catch = [99] }", rest='[columns]\nCatch = "3 * Catch"')
    assert sets.catch.tolist() == [99, 3]


def test_filters_take_true_for_a_comparison_and_a_split_year_as_a_bound(tmp_path):
    table = "Year,Catch\n2001/02,1\n2002/03,2\n2002/03,3\n"
    data = 'keep = { year = { min = "2002/03" } }\ndrop = { many = true }'
    sets = wide(tmp_path, table, data, rest='[columns]\nmany = "Catch > 2"')
    assert (sets.catch.tolist(), sets.ledger.warnings) == ([2], ())


def test_the_tables_of_one_file_are_found_when_the_count_uses_a_joined_column(tmp_path):
    study = TWO_TABLES.format('join = { file = "sets.csv", key = "Trip" }').replace("catches.csv", "sets.csv")
    tables = f"{THREE_SETS}\nSet,Species,N\n1,cod,4\n3,cod,5\n\nTrip,Power\nA,2\nB,3\n"
    assert sets_from(tmp_path, study + '[columns]\nNumber = "N * Power"', sets=tables).catch.tolist() == [8, 0, 15]


def test_losing_a_set_in_which_the_species_was_not_counted_gives_a_warning(tmp_path):
    catches = "Set,Species,Number\n1,cod,4\n2,cod,-9\n3,dab,-9\n"
    sets = sets_from(tmp_path, TWO_TABLES.format("missing = [-9]"), sets=THREE_SETS, catches=catches)
    assert sets.catch.tolist() == [4, 0]
    assert re.search(r"row 3 .*no count.*lowers the index", *sets.ledger.warnings)


def test_a_soak_of_over_a_day_is_read_as_an_ods_file_gives_it(tmp_path):
    sets = wide(tmp_path, "Year,Soak,Catch\n2001,PT25H30M00S,1\n2001,01:30:00,1\n", 'effort = "Soak"')
    assert sets.effort.tolist() == [25.5, 1.5]

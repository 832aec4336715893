"""Made-up tables in the shapes that agencies publish. A draft gives the right sets, or stops and lists the choices."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import catchindex as ci
from catchindex.draft.study import draft_study
from catchindex.errors import DataError, StudyError
from catchindex.simulate import simulate_sets
from helpers import catchindex

SIZE = 90


def hauls():
    """What happened at sea. Every table below is another way of writing it down."""
    random = np.random.default_rng(3)
    frame = pd.DataFrame({"year": np.repeat([2018, 2019, 2020], SIZE // 3), "haul": np.tile(range(1, 31), 3)})
    return frame.assign(
        id=np.arange(SIZE) + 5001,
        date=[f"{year}-06-{1 + haul // 2:02}" for year, haul in zip(frame["year"], frame["haul"], strict=True)],
        area=random.choice(["North", "Mid", "South"], SIZE),
        depth=random.uniform(20, 200, SIZE).round(),
        minutes=random.choice([20, 25, 30, 35, 40], SIZE),
        hooks=random.choice([100, 150, 200], SIZE),
        cod=2 * random.poisson(4, SIZE) * (random.random(SIZE) < 0.6),
        ling=2 * random.poisson(2, SIZE) * (random.random(SIZE) < 0.5),
    )


HAULS = hauls()
CATCHES = HAULS.melt(list(HAULS)[:-2], var_name="species", value_name="n").query("n > 0").sort_values("id")
EMPTY = HAULS.query("cod + ling == 0")
# Half of each catch was measured.
FISH = CATCHES.loc[CATCHES.index.repeat(CATCHES["n"] // 2)].reset_index(drop=True)
FISH["cm"] = np.random.default_rng(4).integers(30, 38, len(FISH))
LENGTHS = FISH.groupby(list(FISH), as_index=False).size()


def table(frame, **columns):
    """These columns under an agency's names, in which _ stands for a space."""
    return pd.DataFrame(
        {name.replace("_", " "): frame[each] if isinstance(each, str) else each for name, each in columns.items()}
    )


def draft(folder, frame, **options):
    frame.to_csv(folder / "data.csv", index=False)
    return draft_study(folder / "data.csv", folder, **options)


def choose(drafted, **choices):
    """Check that the study stops at just these keys and offers these values, then put them in."""
    assert set(drafted.guess.questions) == set(choices)
    with pytest.raises(StudyError) as refusal:
        ci.load_study(drafted.path)
    text = drafted.path.read_text(encoding="utf-8")
    for key, value in choices.items():
        assert all(f"{key} = {value}" in shown for shown in (text, drafted.describe()))
        assert re.search(rf"\.{key}: choose one of .*{re.escape(value)}", str(refusal.value))
        text = re.sub(rf"(?m)^{key} = {{ choose_one.*", f"{key} = {value}", text)
    drafted.path.write_text(text, encoding="utf-8")


def assert_sets(drafted, series, catch, effort=1):
    study = ci.load_study(drafted.path)
    expected = pd.DataFrame({"year": HAULS["year"], "catch": catch, "effort": effort}).dropna()
    for name in (series, f"{series}_abundance"):
        sets = study.survey.sets(study.series[name], name)
        found = sorted(zip(sets.year, sets.catch.round(9), sets.effort, strict=True))
        np.testing.assert_allclose(found, sorted(expected.to_numpy().tolist()))
    return study


def test_the_simulated_survey_runs_by_both_methods_and_init_says_what_it_understood(tmp_path):
    frame = simulate_sets(years=range(2011, 2015), sets_per_year=60)
    frame.to_csv(tmp_path / "sets.csv", index=False)
    said = catchindex("init", "sets.csv", cwd=tmp_path).stdout
    positive, effort = (frame["Catch"] > 0).mean(), (frame["Hooks"] * frame["Soak"]).median()
    assert f"240 sets in 4 years, 2011 to 2014; {positive:.0%} positive; typical effort {effort:g}" in said
    series = ci.load_study(tmp_path / "study.toml").series
    assert (series["catch"].method, series["catch"].factors) == ("lsmeans", ["Area", "Season"])
    new = series["catch_abundance"]
    assert (new.strata.by, new.factors, new.smooths, new.random) == ("Area", ["Season"], ["Salinity"], ["Trip"])
    done = catchindex("run", "study.toml", "--out", "out", "--no-report", cwd=tmp_path)
    assert re.findall(r"(?m)^(\w+): estimated, (?:USE|CAUTION|REJECT): \w", done.stdout) == list(series)


def test_a_setline_survey_asks_which_hooks_and_takes_the_name_of_a_species(tmp_path):
    rows = pd.concat([CATCHES, HAULS.assign(species="Empty Hook", n=9)])
    code = rows["species"].map({"cod": 54, "ling": 27, "Empty Hook": 304})
    frame = table(rows, Year="year", Stlkey="id", Species_Code=code, Species_Name="species", HooksFished=800)
    drafted = draft(tmp_path, frame.assign(HooksObserved=rows["hooks"], **{"Number Observed": rows["n"]}))
    done = catchindex("check", drafted.path)
    assert done.returncode == 2 and 'data.effort: choose one of ["HooksFished"], ["HooksObserved"]' in done.stderr
    assert "typical effort" not in drafted.describe()
    choose(drafted, effort='["HooksObserved"]')
    assert len(assert_sets(drafted, "cod", HAULS["cod"], HAULS["hooks"]).series) == 4


@pytest.mark.parametrize("order", ["as fished", "shuffled"])
@pytest.mark.parametrize(("tow", "taxon"), [("SampleID", "Taxa"), ("Prove", "Taxa"), ("SampleID", "Art")])
def test_a_long_table_of_lengths_is_grouped_into_tows_whatever_their_columns_are_called(tmp_path, tow, taxon, order):
    rows = pd.concat([LENGTHS, EMPTY.assign(size=0)], ignore_index=True)
    rows = rows.sample(frac=1, random_state=1) if order == "shuffled" else rows
    names = {tow: "id", taxon: "species"}
    drafted = draft(tmp_path, table(rows, Date="date", **names, Tow_volume="hooks", Length="cm", Count="size"))
    assert_sets(drafted, "cod", HAULS["cod"] / 2, HAULS["hooks"])


def test_lengths_of_one_species_by_date_and_station_are_not_taken_for_sets(tmp_path):
    rows = pd.concat([LENGTHS.query("species == 'cod'"), HAULS.query("cod == 0").assign(size=0)], ignore_index=True)
    drafted = draft(tmp_path, table(rows, Date="date", Station=rows["haul"] % 2, Length="cm", Count="size"))
    choose(drafted, key='["Date", "Station"]')
    assert_sets(drafted, "count", HAULS["cod"] / 2)


def test_rows_of_one_date_and_station_that_differ_in_depth_may_be_two_sets(tmp_path):
    rows = HAULS.melt(list(HAULS)[:-2], var_name="species", value_name="n")
    drafted = draft(tmp_path, table(rows, Date="date", Station=1, Depth="depth", Species="species", Count="n"))
    assert "differ in Depth" in drafted.guess.questions["key"].text


def test_a_slip_in_one_row_does_not_split_a_tow_unasked(tmp_path):
    rows = HAULS.melt(list(HAULS)[:-2], var_name="species", value_name="n")
    rows.loc[0, "area"] = "Nroth"
    drafted = draft(tmp_path, table(rows, Year="year", TowID="id", Site="area", Species="species", Count="n"))
    assert [note for _, note in drafted.guess.questions["key"].choices] == ["90 sets", "91 sets"]


def test_an_ices_exchange_file_gives_raised_numbers_per_hour_of_the_valid_hauls(tmp_path):
    key = {"Quarter": 1, "StNo": -9, "HaulNo": "haul", "Year": "year"}
    valid, per_hour = HAULS["haul"] != 7, HAULS["year"] == 2019
    hh = table(HAULS, **key, HaulDur="minutes", HaulVal=np.where(valid, "V", "I"), Distance=HAULS["minutes"] * 120)
    hh = hh.assign(DataType=np.where(per_hour, "C", "R"), StdSpecRecCode=1, Depth=HAULS["depth"].mask(~valid, -9))
    code = {"cod": 126436, "ling": 126461}
    hl = table(LENGTHS, **key, SpecCode=LENGTHS["species"].map(code), TotalNo="n", NoMeas=LENGTHS["n"] // 2)
    hl = hl.assign(SubFactor=2, LngtClass=LENGTHS["cm"], HLNoAtLngt=LENGTHS["size"])
    ca = table(FISH[::3], **key, SpecCode=FISH[::3]["species"].map(code), LngtClass="cm", Age=3, CANoAtLngt=1)
    with (tmp_path / "exchange.csv").open("w", newline="") as file:
        for kind, frame in {"HH": hh, "HL": hl, "CA": ca}.items():
            frame.insert(0, "RecordType", kind)
            frame.to_csv(file, index=False)
    drafted = draft_study(tmp_path / "exchange.csv", tmp_path)
    study = assert_sets(drafted, "126436", HAULS["cod"].where(valid), HAULS["minutes"].mask(per_hour, 60) / 60)
    assert study.settings.data.missing == {"Depth": [-9]}


def test_a_zip_of_hauls_and_catches_asks_for_number_or_weight_and_for_the_species(tmp_path):
    rows = pd.concat([CATCHES, *(CATCHES[at::9].assign(species=f"rockfish {at}") for at in range(4))])
    rows = rows.drop_duplicates(["id", "species"])
    with zipfile.ZipFile(tmp_path / "survey.zip", "w") as archive:
        sets = table(
            HAULS, Survey_Year="year", Set_number="haul", Hook_count="hooks", Hook_size=13, Soak_time="minutes"
        )
        catches = table(rows, Survey_Year="year", Set_number="haul", Common_name="species", Catch_count="n")
        archive.writestr("effort.csv", sets.to_csv(index=False))
        archive.writestr("catch.csv", catches.assign(**{"Catch weight (kg)": rows["n"] * 1.7}).to_csv(index=False))
        archive.writestr("readme.txt", "Made up.")
    drafted = draft_study(tmp_path / "survey.zip", tmp_path)
    choose(drafted, count='"Catch count"', target='"ling"')
    assert_sets(drafted, "target", HAULS["ling"], HAULS["hooks"] * HAULS["minutes"])


def test_a_workbook_of_trips_hauls_catches_and_lengths_is_joined_and_its_totals_are_used(tmp_path):
    def trip(frame):
        return frame["year"] * 10 + frame["haul"] // 6

    with pd.ExcelWriter(tmp_path / "survey.xlsx") as book:
        sheets = {
            "Lengths": table(LENGTHS, TripID=trip(LENGTHS), HaulID="id", Species="species", Length="cm", N="size"),
            "Trips": table(HAULS, TripID=trip(HAULS), Year="year").drop_duplicates(),
            "Hauls": table(HAULS, TripID=trip(HAULS), HaulID="id", Duration="minutes"),
            "Catch": table(CATCHES, TripID=trip(CATCHES), HaulID="id", Species="species", Number="n"),
        }
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    drafted = draft_study(tmp_path / "survey.xlsx", tmp_path)
    assert assert_sets(drafted, "cod", HAULS["cod"], HAULS["minutes"]).series["cod_abundance"].random == ["TripID"]
    assert 'Not used: "Lengths"' in drafted.describe()


def test_a_file_of_animals_alone_stops_for_want_of_its_empty_sets_and_runs_with_them(tmp_path):
    animals = table(FISH, Animal_ID=FISH.index + 1, Species="species", FL="cm", Set="haul", Year="year")
    drafted = draft(tmp_path, animals)
    assert list(drafted.guess.questions) == ["sets"] and "--catches" in drafted.describe()
    soak = [f"0:{minutes}" for minutes in HAULS["minutes"]]
    table(HAULS, Year="year", Set="haul", Hooks="hooks", Soak=soak).to_csv(tmp_path / "sets.csv", index=False)
    drafted = draft_study(tmp_path / "sets.csv", tmp_path / "both.toml", catches=tmp_path / "data.csv")
    assert_sets(drafted, "cod", HAULS["cod"] / 2, HAULS["hooks"] * (HAULS["minutes"] / 60))


def test_a_total_is_preferred_to_the_number_measured(tmp_path):
    rows = pd.concat([CATCHES, EMPTY.assign(species="No catch", n=0)])
    frame = table(rows, Date="date", Haul="haul", Species="species", Number_measured=rows["n"] // 2, Total_number="n")
    assert_sets(draft(tmp_path, frame), "cod", HAULS["cod"])


def test_a_total_that_is_repeated_on_each_fish_counts_once(tmp_path):
    rows = pd.concat([FISH, EMPTY.assign(n=0)], ignore_index=True)
    frame = table(rows, Year="year", Tow="haul", Species="species", Length="cm", TotalCatch="n")
    drafted = draft(tmp_path, frame)
    choose(drafted, count_rows='"same"')
    assert_sets(drafted, "cod", HAULS["cod"])
    (tmp_path / "study.toml").unlink()
    assert_sets(draft(tmp_path, frame.assign(Measured=rows["n"] // 2)), "cod", HAULS["cod"])


def test_a_creel_survey_asks_whether_released_fish_count(tmp_path):
    frame = table(HAULS, Interview="id", Date="date", Anglers=2, Hours_fished="minutes", Kept="cod", Released="ling")
    drafted = draft(tmp_path, frame)
    choose(drafted, catch='"all_caught"')
    assert_sets(drafted, "index", HAULS["cod"] + HAULS["ling"], 2 * HAULS["minutes"])


def test_a_column_for_each_species_asks_which(tmp_path):
    frame = table(HAULS, Year="year", Station="haul", Duration="minutes", Cod="cod", Ling="ling")
    drafted = draft(tmp_path, frame.assign(Total=HAULS["cod"] + HAULS["ling"]))
    choose(drafted, catch='"Ling"')
    assert_sets(drafted, "index", HAULS["ling"], HAULS["minutes"])


def test_skates_are_added_up_where_they_differ_and_asked_about_where_they_do_not(tmp_path):
    rows = pd.concat([HAULS.assign(skate=1), HAULS.assign(skate=2, cod=HAULS["ling"])])
    frame = table(rows, Year="year", Set="haul", Skate="skate", Hooks="hooks", Catch="cod")
    drafted = draft(tmp_path, frame)
    choose(drafted, effort_rows='"sum"')
    assert_sets(drafted, "catch", HAULS["cod"] + HAULS["ling"], 2 * HAULS["hooks"])
    drafted.path.unlink()
    drafted = draft(tmp_path, frame.assign(Hooks=frame["Hooks"] + frame["Skate"]))
    assert_sets(drafted, "catch", HAULS["cod"] + HAULS["ling"], 2 * HAULS["hooks"] + 3)


def test_a_density_is_not_divided_by_effort_again(tmp_path):
    drafted = draft(tmp_path, table(HAULS, year="year", duration="minutes", cpue_kgkm2="cod"))
    choose(drafted, effort="[]")
    assert_sets(drafted, "cpue_kgkm2", HAULS["cod"])


def test_an_effort_with_an_unknown_name_is_offered(tmp_path):
    drafted = draft(tmp_path, table(HAULS, Año="year", Anzuelos="hooks", Captura="cod"))
    choose(drafted, effort='["Anzuelos"]', catch='"Captura"')
    assert_sets(drafted, "index", HAULS["cod"], HAULS["hooks"])


def test_the_time_from_start_to_end_is_offered_as_effort_across_midnight(tmp_path):
    end = [f"0:{minutes - 10}" for minutes in HAULS["minutes"]]
    drafted = draft(tmp_path, table(HAULS, Year="year", Catch="cod", Start_time=["23:50"] * SIZE, End_time=end))
    choose(drafted, effort='["elapsed"]')
    assert_sets(drafted, "catch", HAULS["cod"], HAULS["minutes"] / 60)


def test_occurrence_records_offer_their_sample_size_as_effort(tmp_path):
    rows = pd.concat([CATCHES, EMPTY.assign(species="cod", n=0)], ignore_index=True)
    frame = table(rows, eventID="id", occurrenceID=rows.index, eventDate="date", scientificName="species")
    drafted = draft(tmp_path, frame.assign(individualCount=rows["n"], sampleSizeValue=rows["minutes"]))
    choose(drafted, effort='["sampleSizeValue"]')
    assert_sets(drafted, "ling", HAULS["ling"], HAULS["minutes"])


def test_fish_that_are_numbered_within_a_station_are_not_taken_for_sets_nor_their_weight_for_a_count(tmp_path):
    rows = pd.concat([FISH, EMPTY], ignore_index=True)
    frame = table(rows, Year="year", Station="haul", Sample_no=rows.groupby("id").cumcount() + 1, Species="species")
    drafted = draft(tmp_path, frame.assign(FL=rows["cm"], Weight=rows["cm"] ** 3 / 1000))
    choose(drafted, key='["Year", "Station"]', count='"one_each"')
    assert_sets(drafted, "cod", HAULS["cod"] / 2)


def test_blanks_for_no_catch_a_flag_of_validity_and_two_years_are_asked_about(tmp_path):
    valid, season = HAULS["haul"] % 9 > 0, [f"{year}/{year - 1999}" for year in HAULS["year"]]
    frame = table(HAULS, Season=season, Year=HAULS["year"] + HAULS["haul"] // 20, Valid=np.where(valid, "Y", "N"))
    drafted = draft(tmp_path, frame.assign(Catch=HAULS["cod"].where(HAULS["cod"] > 0)))
    choose(drafted, year='"Season"', keep='{ Valid = ["Y"] }', catch='"blank_as_0"')
    assert_sets(drafted, "index", HAULS["cod"].where(valid))


def test_stata_labels_are_preferred_to_their_codes(tmp_path):
    rows = HAULS.melt(list(HAULS)[:-2], var_name="species", value_name="n").astype({"species": "category"})
    rows[["year", "haul", "minutes", "species", "n"]].to_stata(tmp_path / "s.dta", write_index=False)
    assert_sets(draft_study(tmp_path / "s.dta", tmp_path), "cod", HAULS["cod"], HAULS["minutes"])


def test_no_term_is_an_outcome_of_the_catch_or_the_year_again_or_patchy(tmp_path):
    caught = HAULS["cod"] > 0
    frame = table(HAULS, Year="year", Catch="cod", Area="area", Depth="depth", Mean_length=HAULS["depth"].where(caught))
    frame = frame.assign(
        Result=np.where(caught, "fish", "blank"),
        Vessel=np.where(HAULS["year"] < 2020, "Old", "New"),
        SST=HAULS["year"] / 100,
        Salinity=(HAULS["depth"] / 7).where(HAULS["haul"] > 8),
        Lat=50 + HAULS["depth"] / 100,
        Lon=-HAULS["haul"] / 10,
    )
    drafted = draft(tmp_path, frame)
    old, new = assert_sets(drafted, "catch", HAULS["cod"]).series.values()
    assert (old.factors, old.covariates) == (["Area"], ["Depth", "Lat"])
    assert (new.strata.by, new.factors, new.smooths) == ("Area", [], ["Depth"])
    assert "Vessel changes only between years" in drafted.describe()
    text = drafted.path.read_text(encoding="utf-8")
    assert '"Salinity": blank in 27% of sets' in text and '# space = { longitude = "Lon", latitude = "Lat" }' in text


def test_two_tables_that_may_both_be_the_catches_are_listed(tmp_path):
    with pd.ExcelWriter(tmp_path / "s.xlsx") as book:
        table(HAULS, Year="year", Haul="haul").to_excel(book, sheet_name="Hauls", index=False)
        for name, rows in CATCHES.groupby("species"):
            table(rows, Year="year", Haul="haul", Species="species", N="n").to_excel(book, sheet_name=name, index=False)
    with pytest.raises(DataError, match=r'"cod" \(\d+ rows\), "ling".*--catches-sheet'):
        draft_study(tmp_path / "s.xlsx", tmp_path)
    assert_sets(draft_study(tmp_path / "s.xlsx", tmp_path, catches_sheet="ling"), "ling", HAULS["ling"])


@pytest.mark.parametrize("name", ["Rain", "Number_of_crew", "Released", "Bycatch", "log_catch"])
def test_a_lone_column_that_need_not_be_the_catch_does_not_run(tmp_path, name):
    drafted = draft(tmp_path, table(HAULS, Year="year", Hooks="hooks", **{name: "cod"}))
    choose(drafted, catch=f'"{name.replace("_", " ")}"')


def test_a_species_in_every_set_is_offered_beside_a_total(tmp_path):
    frame = table(HAULS, Year="year", Hooks="hooks", Total=HAULS["cod"] + HAULS["ling"] + 1, Cod=HAULS["cod"] + 1)
    choose(draft(tmp_path, frame), catch='"Cod"')


@pytest.mark.parametrize(
    ("columns", "choice"),
    [
        ({"HooksLost": HAULS["haul"]}, '["HooksLost"]'),
        ({"LogEffort": np.log(HAULS["hooks"])}, '["LogEffort"]'),
        ({"Effort": "minutes", "Effort_unit": np.where(HAULS["haul"] > 9, "hours", "minutes")}, '["Effort"]'),
        ({"Soak": HAULS["minutes"] + HAULS["hooks"] // 50 * 100}, '["Soak"]'),
        ({"Hooks": "hooks", "Immersion": "minutes"}, '["Hooks", "Immersion"]'),
        ({"Anzuelos": HAULS["hooks"].mask(HAULS.index == 0, 0)}, '["Anzuelos"]'),
    ],
)
def test_an_effort_that_may_not_be_what_it_seems_does_not_run(tmp_path, columns, choice):
    choose(draft(tmp_path, table(HAULS, Year="year", Catch="cod", **columns)), effort=choice)


SHARE = np.where(CATCHES["id"] % 2, 1, 0.5)


@pytest.mark.parametrize(
    ("rows", "columns", "choices"),
    [
        (CATCHES, {"Species": "species", "N": CATCHES["n"] * SHARE, "Multiplier": 1 / SHARE}, {"count": '"raised"'}),
        (CATCHES, {"Species": "species", "N": CATCHES["n"] * SHARE, "SampleFraction": SHARE}, {"count": '"raised"'}),
        (CATCHES.query("species == 'cod'"), {"Species": "species", "Antall": "n"}, {"count": '"Antall"'}),
        (CATCHES, {"Art": "species", "N": "n"}, {"species": '"Art"'}),
    ],
)
def test_unfamiliar_columns_in_a_table_of_catches_are_offered(tmp_path, rows, columns, choices):
    table(rows, Tow="id", **columns).to_csv(tmp_path / "catches.csv", index=False)
    drafted = draft(tmp_path, table(HAULS, Year="year", Tow="id"), catches=tmp_path / "catches.csv")
    choose(drafted, **choices)
    assert_sets(drafted, "cod", HAULS["cod"])

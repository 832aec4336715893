"""The tables of a result, laid out as the papers lay them out."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.export.tables import fit_table, settings_used, versions
from catchindex.methods.lsmeans.parts import LsmeansPart
from catchindex.report.html import Format, number_format, p_value
from catchindex.study.text import toml_value

Columns = Mapping[str, str | tuple[str, Format]]
MOST_LEVELS = 100


@dataclass
class Table:
    frame: pd.DataFrame
    caption: str
    columns: Columns | None = None
    marks: list[str] | None = None


def index(result: Analysis) -> Table:
    table = result.estimate.index
    # One format for everything in the unit of CPUE.
    cpue = number_format(table[["nominal", "index"]].stack())
    columns: dict[str, str | tuple[str, Format]] = {"year": "Year", "n": "Sets", "n_positive": "Positive"}
    columns["nominal"] = ("Nominal", cpue)
    if not result.estimate.has_index:
        caption = f"{result.title}: the nominal series, in {result.unit}."
        return Table(result.nominal, caption, columns | {"sd": ("SD", cpue), "se": ("SE", cpue)})
    columns |= {"index": ("Index", cpue), "cv": ("CV", ".3f"), "lcl": ("LCL", cpue), "ucl": ("UCL", cpue)}
    caption = f"{result.title}: the index in {result.unit}, with its CV and 95% limits, and scaled to its mean."
    return Table(table, caption, columns | {"scaled_index": ("Scaled", ".3f"), "note": "Note"})


def checklist(result: Analysis) -> Table:
    lines = result.checklist()
    frame = lines.assign(finding=(lines["finding"] + " " + lines["remedy"]).str.strip())
    columns = {"status": "Status", "check": "Check", "finding": "Finding, and what to do"}
    return Table(frame, f"{result.title}: checklist.", columns, lines["status"].tolist())


def accounting(result: Analysis) -> Table:
    frame = result.accounting
    uncounted = result.estimate.sets.ledger.uncounted.groupby("reason", sort=False).size()
    extra = pd.DataFrame(
        {"item": "Other rows not counted: " + uncounted.index.astype(str), "rows": uncounted.to_numpy()}
    )
    caption = "Rows read, excluded and used. The file excluded.csv gives the row number of each that was not used."
    return Table(pd.concat([frame, extra]), caption, {"item": "", "rows": "Rows", "sets": "Sets"})


def by_factor(result: Analysis) -> Table:
    sets = result.estimate.sets
    positive = pd.Series(sets.catch > 0)
    lines: list[tuple[object, ...]] = []
    marks = []
    for name, column in [("Year", pd.Series(sets.year)), *sets.variables.select_dtypes("category").items()]:
        counts = positive.groupby(column, observed=True, dropna=False).agg(["size", "sum", "mean"])
        if len(counts) > MOST_LEVELS:
            name, counts = f"{name}: {len(counts):,} levels, too many to list", counts.iloc[:0]
        lines += [
            (name, None, None, None),
            *(("(missing)" if pd.isna(k) else str(k), *row) for k, *row in counts.itertuples()),
        ]
        marks += ["group", *[""] * len(counts)]
    frame = pd.DataFrame(lines, columns=["level", "sets", "positive", "share"])
    columns: Columns = {
        "level": "Level",
        "sets": "Sets",
        "positive": "Positive",
        "share": ("Proportion positive", ".3f"),
    }
    return Table(frame, "Sets and proportion positive, by year and by factor.", columns, marks)


def selection(result: Analysis, part: str) -> Table:
    lines, marks = [], []
    model: list[str] = []
    for step, tried in result.selection.query("part == @part").groupby("step"):
        if model:
            lines.append({"term": f"Step {step}: {' + '.join(model)} +"})
            marks.append("group")
        tried = tried.sort_values(
            "pct_total_ss" if "pct_total_ss" in tried else "delta_pct", ascending=False, kind="stable"
        )
        lines += tried.to_dict("records")
        marks += ["chosen" if entered else "" for entered in tried["entered"]]
        model += tried.loc[tried["entered"], "term"].tolist()
    columns: dict[str, str | tuple[str, Format]] = {
        "term": "Factor",
        "df": "DF",
        "deviance": ("Deviance", ",.2f"),
        "deviance_per_df": ("Dev/DF", ".4f"),
        "pct_diff": ("%DIFF", ".3f"),
        "delta_pct": ("DELTA%", ".3f"),
        "log_likelihood": ("L", ",.2f"),
        "chi_square": ("Chi-sq", ",.2f"),
    }
    caption = (
        f"Forward selection of the {part} part. %DIFF is the fall in deviance per df from the null model, DELTA% "
        "the gain of this step, and L the log likelihood. Bold terms entered."
    )
    if result.estimate.model.adds_constant:
        columns = {"term": "Factor", "df": "Error DF", "deviance": ("Error SS", ",.3f")}
        columns |= {"pct_total_ss": ("% of total SS", ".2f"), "f_value": ("F", ",.2f")}
        caption = "Forward selection by F test. Bold terms entered."
    return Table(pd.DataFrame(lines), caption, columns | {"p_value": ("p", p_value), "note": "Why"}, marks)


def formulations(part: LsmeansPart) -> Table:
    frame = part.formulations
    frame = frame.assign(random=frame["random"] + frame["converged"].map({True: "", False: " *"}))
    columns: Columns = {
        "random": "Random terms",
        "pseudo_aic": ("REML AIC" if part.family == "normal" else "Pseudo-likelihood AIC", ",.1f"),
        "laplace_aic": ("Laplace AIC", ",.1f"),
        "note": "Note",
    }
    caption = f"Mixed models of the {part.name} part, each with {' + '.join(part.terms)}. The bold one was chosen."
    caption += " * did not converge, and could not be chosen." * (not frame["converged"].all())
    caption += " Pseudo-likelihood AICs are of different working data, so they do not compare models." * (
        part.family != "normal"
    )
    return Table(frame, caption, columns, ["chosen" if chosen else "" for chosen in frame["chosen"]])


def type3(part: LsmeansPart) -> Table:
    columns: Columns = {
        "term": "Term",
        "df": "DF",
        "den_df": "Den DF",
        "chi_square": ("Chi-sq", ",.2f"),
        "p_chi_square": ("Pr > Chi-sq", p_value),
        "f_value": ("F", ",.2f"),
        "p_f": ("Pr > F", p_value),
    }
    return Table(part.type3, f"Type 3 tests of the fixed effects of the {part.name} part.", columns)


def anova(frame: pd.DataFrame) -> Table:
    columns: Columns = {
        "source": "Source",
        "df": "DF",
        "sum_of_squares": ("Sum of squares", ",.3f"),
        "mean_square": ("Mean square", ",.3f"),
        "f_value": ("F", ",.2f"),
        "p_value": ("Pr > F", p_value),
    }
    return Table(frame, "Analysis of variance, with Type III sums of squares for the terms.", columns)


def fit_statistics(parts: list[LsmeansPart]) -> Table:
    frame = fit_table(parts).assign(df=[part.df for part in parts])
    columns: Columns = {
        "part": "Part",
        "rows": "Sets",
        "dispersion": ("Dispersion", ".4f"),
        "df": "LS-mean DF",
        "minus_2_res_ll": ("−2 Res LL", ",.1f"),
        "aic": ("AIC", ",.1f"),
        "bic": ("BIC", ",.1f"),
    }
    return Table(frame, "Fit statistics of the final model.", columns)


def variance_components(part: LsmeansPart) -> Table:
    columns: Columns = {
        "term": "Term",
        "levels": "Levels",
        "variance": ("Variance", ".4g"),
        "se": ("SE", ".4g"),
    }
    return Table(part.variance_components, f"Variance components of the {part.name} part.", columns)


def influence(result: Analysis) -> Table:
    columns: Columns = {
        "part": "Part",
        "term": "Term",
        "overall": ("Overall", ".1%"),
        "trend": ("Trend a year", ".2%"),
    }
    caption = "How far each term moves a typical year, and its trend. In the binomial part these are changes in odds."
    return Table(result.overall_influence(), caption, columns)


def bootstrap(frame: pd.DataFrame) -> Table:
    columns: Columns = {
        "year": "Year",
        "index": "Index",
        "cv": ("Analytic CV", ".3f"),
        "bootstrap_cv": ("Bootstrap CV", ".3f"),
        "bootstrap_lcl": "2.5%",
        "bootstrap_ucl": "97.5%",
        "failed": "Failed replicates",
    }
    return Table(frame, "Bootstrap within year, with the terms held as chosen.", columns)


def overview(frame: pd.DataFrame) -> Table:
    """From the lines of summary.csv."""
    frame = frame.assign(years=frame["first_year"].astype(str) + "–" + frame["last_year"].astype(str))
    columns: Columns = {
        "title": "Series",
        "status": "Status",
        "model": "Model",
        "years": "Years",
        "sets": "Sets",
        "proportion_positive": ("Positive", ".1%"),
        "median_cv": ("Median CV", ".2f"),
        "warnings": "Warnings",
    }
    return Table(frame, "The series, their status, and the number of warnings on each checklist.", columns)


def provenance(results: list[Analysis]) -> list[Table]:
    sources = dict.fromkeys(source for result in results for source in result.estimate.sets.ledger.sources)
    inputs = pd.DataFrame([vars(source) for source in sources])
    lines = []
    for result in results:
        used = settings_used(result) | {"data": result.study.data.model_dump(mode="json", exclude_defaults=True)}
        given = ", ".join(
            f"{k} = {toml_value(_pruned(v))}" for k, v in used.items() if _pruned(v) not in (None, [], {})
        )
        lines.append((result.name, given))
    return [
        Table(
            inputs,
            "Input files.",
            {"name": "File", "rows": "Rows", "read_as": "Read as", "sha256": "SHA-256"},
        ),
        Table(pd.DataFrame(lines, columns=["Series", "Settings"]), "Settings, defaults included."),
        Table(pd.DataFrame([versions()]), "Software versions."),
    ]


def _pruned(value: object) -> object:
    return {k: _pruned(v) for k, v in value.items() if v is not None} if isinstance(value, dict) else value

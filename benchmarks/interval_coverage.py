"""Bias and 95% coverage of the Lo and bootstrap intervals, on simulated surveys whose true index is known."""

import argparse
import itertools
import warnings

import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

import catchindex as ci
from catchindex.simulate import simulate_sets, true_index

YEARS = range(2011, 2019)
SETS_PER_YEAR = 400
SCENARIOS = list(itertools.product(["lognormal", "poisson", "gamma"], [0.01, 0.1, 0.5], [0.0, 0.5]))


def one_survey(distribution: str, positive: float, interaction: float, seed: int, replicates: int) -> pd.DataFrame:
    """For each year: the error of each estimate, and whether each interval holds the truth."""
    warnings.simplefilter("ignore", ci.CatchIndexWarning)
    design = {"years": YEARS, "proportion_positive": positive}
    sets = simulate_sets(
        seed, **design, sets_per_year=SETS_PER_YEAR, distribution=distribution, interaction_sd=interaction
    )
    truth = true_index(**design)["index"]
    part = {"terms": ["Area", "Season", "Salinity"]}
    fixed = ci.standardize(
        sets,
        year="Year",
        catch="Catch",
        effort=["Hooks", "Soak"],
        model=f"delta-{distribution}",
        covariates=["Salinity"],
        binomial=part,
        positive=part,
        weights="equal",  # The true index weights the areas equally.
    )
    part = part | {"random": ["year:Area"]}
    mixed = fixed.refit(binomial=part, positive=part).index

    def covers(table: pd.DataFrame, prefix: str = "") -> pd.Series:
        lower, upper = table[f"{prefix}lcl"], table[f"{prefix}ucl"]
        return truth.between(lower, upper).astype(float).where(lower.notna())

    years = {
        "No index": fixed.index["index"].isna(),
        "Bias": fixed.index["index"] / truth - 1,
        "Lo": covers(fixed.index),
        "Random: no index": mixed["index"].isna(),
        "Random: bias": mixed["index"] / truth - 1,
        "Random: Lo": covers(mixed),
    }
    if fixed.status == "estimated":
        years["Bootstrap"] = covers(fixed.bootstrap(replicates, seed=seed, progress=False), "bootstrap_")
    return pd.DataFrame(years).assign(model=distribution, positive=positive, interaction=interaction, seed=seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=100, help="in each scenario")
    parser.add_argument("--replicates", type=int, default=200, help="of the bootstrap")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    jobs = [
        delayed(one_survey)(*s, seed, options.replicates) for s in SCENARIOS for seed in range(1, options.surveys + 1)
    ]
    years = pd.concat(tqdm(Parallel(options.workers, return_as="generator")(jobs), total=len(jobs), unit="survey"))

    keys = ["model", "positive", "interaction"]
    columns = ["No index", "Bias", "Lo", "Bootstrap", "Random: no index", "Random: bias", "Random: Lo"]
    print("| " + " | ".join(["Model", "Positive", "Year × area SD", *columns]) + " |\n" + "|---" * 10 + "|")
    for (model, positive, interaction), row in years.groupby(keys, sort=False)[columns].mean().iterrows():
        cells = [format(value, "+z.0%" if "bias" in name.lower() else ".0%") for name, value in row.items()]
        print("| " + " | ".join([model, f"{positive:.0%}", f"{interaction:g}", *cells]) + " |")
    # The years of one survey share its fit, so the error is taken between surveys.
    errors = years.groupby([*keys, "seed"])[columns].mean().groupby(keys).sem()
    print("\nLargest Monte Carlo SE: " + ", ".join(f"{name} {value:.1%}" for name, value in errors.max().items()))


if __name__ == "__main__":
    main()

"""Residuals of each set: the papers' Pearson residuals, and randomized quantile residuals."""

import numpy as np
import pandas as pd
from scipy import special

from catchindex.arrays import Floats
from catchindex.fit.families import BINOMIAL, GAMMA, POISSON
from catchindex.fit.model import Fit
from catchindex.methods.lsmeans.estimate import Estimate

COLUMNS = ["part", "set", "year", "observed", "fitted", "pearson", "uniform", "quantile"]


def residuals(estimate: Estimate, seed: int = 1) -> pd.DataFrame:
    """One line for each set of each part, given the predicted random effects.

    `set` is its position in `Result.sets`. Under a true model `uniform` is uniform and `quantile` is standard
    normal (Dunn and Smyth 1996).
    """
    random = np.random.default_rng(seed)
    tables = []
    for part in estimate.parts:
        fit = part.fit
        rows, mu = fit.rows, fit.rows.family.mean(fit.eta)[fit.cell_of_row]
        spread = np.sqrt(rows.family.variance(mu) / rows.weight * (fit.dispersion or np.nan))
        below, upto = _probabilities(fit, mu)
        uniform = np.clip(below + random.random(len(rows)) * (upto - below), 1e-15, 1 - 1e-15)
        values = [
            part.name,
            part.positions,
            rows.variables["year"].values,
            rows.y * rows.weight,
            mu * rows.weight,
        ]
        values += [(rows.y - mu) / spread, uniform, special.ndtri(uniform)]
        tables.append(pd.DataFrame(dict(zip(COLUMNS, values, strict=True))))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)


def _probabilities(fit: Fit, mu: Floats) -> tuple[Floats, Floats]:
    """P(Y < y) and P(Y <= y)."""
    rows, dispersion = fit.rows, fit.dispersion or np.nan
    if rows.family is BINOMIAL:
        return rows.y * (1 - mu), 1 - (1 - rows.y) * mu
    if rows.family is POISSON:
        # Positive sets cannot be 0, so they are judged against a Poisson without its zeros, of the fitted mean.
        mean, count = np.maximum(mu * rows.weight, 1.001), np.rint(rows.y * rows.weight)
        rate = mean + special.lambertw(-mean * np.exp(-mean)).real
        return 1 + special.pdtrc(count - 1, rate) / np.expm1(-rate), 1 + special.pdtrc(count, rate) / np.expm1(-rate)
    if rows.family is GAMMA:
        probability = special.gammainc(1 / dispersion, rows.y / (mu * dispersion))
    else:
        probability = special.ndtr((rows.y - mu) / np.sqrt(dispersion))
    return probability, probability


def uniformity(uniform: pd.Series) -> tuple[float, float]:
    """The Kolmogorov-Smirnov distance from a uniform distribution, and its large-sample p-value."""
    ordered = np.sort(uniform.to_numpy(dtype=float))
    ranks = np.arange(len(ordered) + 1) / len(ordered)
    distance = float(max((ranks[1:] - ordered).max(), (ordered - ranks[:-1]).max()))
    return distance, float(special.kolmogorov(distance * np.sqrt(len(ordered))))

"""The index again under another choice: fewer terms, fewer years, another model or other weights."""

from typing import Any

import numpy as np
import pandas as pd

from catchindex.errors import StudyError
from catchindex.fit.design import label
from catchindex.methods.lsmeans.estimate import Estimate, estimate
from catchindex.study.series import YEAR, PartName, PartSettings, Term

COLUMNS = ["year", "scaled_index", "note"]


def _stack(key: str, variants: dict[Any, Estimate]) -> pd.DataFrame:
    tables = [variant.index[COLUMNS].assign(**{key: name}) for name, variant in variants.items()]
    return pd.concat(tables, ignore_index=True)[[key, *COLUMNS]] if tables else pd.DataFrame(columns=[key, *COLUMNS])


def _with_terms(base: Estimate, allowed: list[Term], allowed_random: list[Term]) -> Estimate:
    def among(terms: list[Term], pool: list[Term]) -> list[str]:
        return [label(term) for term in terms if set(term) in map(set, pool)]

    parts: dict[str, Any] = {
        part: PartSettings(
            terms=among(terms, allowed),
            random=among(base.chosen_random[part], allowed_random),
            weights=base.series.part(part).weights,
        )
        for part, terms in base.chosen.items()
    }
    return estimate(base.sets, base.frozen(**parts))


def _distinct(by_part: dict[PartName, list[Term]]) -> list[Term]:
    terms = {frozenset(term): term for terms in by_part.values() for term in terms if term != YEAR}
    return sorted(terms.values(), key=len)


def steps(base: Estimate) -> pd.DataFrame:
    """step, year, scaled_index, note: the index as each term is added to the parts that have it."""
    if not base.has_index:
        return _stack("step", {})
    fixed, random = _distinct(base.chosen), _distinct(base.chosen_random)
    stages: dict[str, tuple[list[Term], list[Term]]] = {"year": ([], [])} | {
        f"+ {label(term)}": (fixed[: i + 1], []) for i, term in enumerate(fixed)
    }
    stages |= {f"+ random {label(term)}": (fixed, random[: i + 1]) for i, term in enumerate(random)}
    *earlier, last = stages
    return _stack("step", {name: _with_terms(base, *stages[name]) for name in earlier} | {last: base})


def retrospective(base: Estimate, peels: int = 5) -> pd.DataFrame:
    """peel, year, scaled_index, note, relative_error: the same terms without the last 1, 2, ... years.

    An index is relative, so each peel is put on the full run's scale over the years that both have. The
    relative error is given for the peel's last year; its mean is Mohn's rho. At least three years remain.
    """
    if peels < 1:
        raise StudyError(f"peels is {peels}: peel at least 1 year.")
    full = base.index.set_index("year")["scaled_index"].dropna()
    tables = [_stack("peel", {0: base} if len(full) else {}).assign(relative_error=np.nan)]
    for peel in range(1, min(peels, len(full) - 3) + 1):
        last = full.index[-peel - 1]
        table = _stack("peel", {peel: estimate(base.sets.take(np.flatnonzero(base.sets.year <= last)), base.frozen())})
        table["scaled_index"] = on_scale_of(full, table.set_index("year")["scaled_index"]).to_numpy()
        tables.append(
            table.assign(relative_error=(table["scaled_index"] / full[last] - 1).where(table["year"] == last))
        )
    return pd.concat(tables, ignore_index=True)


def on_scale_of(reference: pd.Series, other: pd.Series) -> pd.Series:
    """`other`, multiplied so that its mean equals that of `reference` over the years that both have."""
    shared = reference.dropna().index.intersection(other.dropna().index)
    return other * (reference[shared].mean() / other[shared].mean())


def sensitivity(base: Estimate) -> pd.DataFrame:
    """variant, year, scaled_index, note: the same terms under the other models and LS-mean weights."""
    if not base.has_index:
        return _stack("variant", {})
    sets, frozen = base.sets, base.frozen()
    variants = {f"{frozen.model} (as fitted)": base}
    models = ["delta-lognormal", "delta-gamma", *["delta-poisson"] * bool((sets.catch % 1 == 0).all())]
    # A log-constant series has one list of terms, which then serves both parts.
    binomial = frozen.binomial if "binomial" in frozen.parts else frozen.positive
    for model in models:
        if model != frozen.model:
            variants[model] = estimate(sets, base.frozen(model=model, binomial=binomial))
    # Where most sets are empty, ln(CPUE + constant) mostly measures the constant.
    if frozen.model != "log-constant" and np.mean(sets.catch > 0) >= 1 / 3:
        # A constant only makes sense beside the size of the CPUE.
        constant = float(f"{0.1 * np.mean(sets.catch / sets.effort):.1g}")
        union = PartSettings(
            terms=[label(term) for term in _distinct(base.chosen)],
            random=[label(term) for term in _distinct(base.chosen_random)],
        )
        series = base.frozen(model="log-constant", constant=constant, binomial=PartSettings(), positive=union)
        variants[f"ln(CPUE + {constant:g})"] = estimate(sets, series)
    for weights in ("equal", "observed"):
        if any(part.weights != weights and len(part.terms) > 1 for part in base.parts):
            parts = {p: frozen.part(p).model_copy(update={"weights": weights}) for p in frozen.parts}
            variants[f"{weights} weights"] = estimate(sets, base.frozen(**parts))
    table = _stack("variant", variants)
    full = base.index.set_index("year")["scaled_index"]
    by_variant = table.set_index("year").groupby("variant", sort=False)["scaled_index"]
    return table.assign(scaled_index=by_variant.transform(lambda other: on_scale_of(full, other)).to_numpy())

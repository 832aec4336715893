"""A covariate crossed with itself."""

import numpy as np

import catchindex as ci
from catchindex.simulate import simulate_sets
from helpers import standardize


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

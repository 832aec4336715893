"""One trend from several indices, each with a process error of its own (Conn 2010).

With each series U scaled to mean 1,

    ln U[i, t] ~ Normal(nu[t] + chi[i], sigma[i]² + ln(1 + CV[i, t]²))
    nu[t] ~ Normal(ln 100, 1)      chi[i] ~ Normal(ln 0.01, variance 0.5)      sigma[i] ~ Uniform(0, 5)

The means of nu and chi cancel, so both are held about 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from catchindex.arrays import Floats

TREND_VARIANCE, LEVEL_VARIANCE, MAX_SIGMA = 1.0, 0.5, 5.0
CHAINS, WARM_UP = 16, 250


@dataclass(frozen=True)
class Draws:
    """By draw and chain: the index of each year, with mean 1, and the process error of each series."""

    index: Floats
    sigma: Floats


class _Chains:
    """All chains at once. Arrays run by chain, series and year.

    The trend is integrated out of every step but its own. Given the trend, a series whose sigma is near 0 would
    pin it, and be pinned by it.
    """

    def __init__(self, index: Floats, cv: Floats, random: np.random.Generator) -> None:
        self.random, self.seen = random, ~np.isnan(index)
        self.y = np.nan_to_num(np.log(index / np.nanmean(index, axis=1, keepdims=True)))
        self.sampling = np.where(self.seen, np.log1p(cv**2), 1)
        # Far apart, so that chains that fail to meet show it.
        self.sigma = np.exp(random.uniform(np.log(0.01), np.log(MAX_SIGMA), (CHAINS, len(index))))
        self.weight = self._weight(self.sigma, list(range(len(index))))
        self.residual = np.zeros_like(self.weight)  # y less the series' level

    def _weight(self, sigma: Floats, series: list[int]) -> Floats:
        return self.seen[series] / (sigma[..., None] ** 2 + self.sampling[series])

    def draw_levels(self) -> None:
        """All of chi together, from its normal distribution given sigma."""
        weight = self.weight
        share = weight / (weight.sum(axis=1, keepdims=True) + 1 / TREND_VARIANCE)
        own = weight.sum(axis=2) + 1 / LEVEL_VARIANCE
        precision = own[..., None] * np.eye(len(self.y)) - share @ weight.mT
        pull = (weight * (self.y - (share * self.y).sum(axis=1, keepdims=True))).sum(axis=2, keepdims=True)
        noise = np.linalg.cholesky(precision) @ self.random.standard_normal(pull.shape)
        self.residual = self.y - np.linalg.solve(precision, pull + noise)

    def _try(self, series: list[int], proposed: Floats, log_jacobian: Floats | float) -> None:
        """A Metropolis step for the sigmas of these series."""
        others = np.ones(len(self.y))
        others[series] = 0
        rest, rest_sum = others @ self.weight + 1 / TREND_VARIANCE, others @ (self.weight * self.residual)
        # Now, and as proposed.
        weight = np.stack([self.weight[:, series], self._weight(proposed, series)])
        weighted = weight * self.residual[:, series]
        precision = rest + weight.sum(axis=2)
        own = np.log(weight + ~self.seen[series]) - weighted * self.residual[:, series]
        shared = (rest_sum + weighted.sum(axis=2)) ** 2 / precision - np.log(precision)
        now, then = (own.sum(axis=(2, 3)) + shared.sum(axis=2)) / 2
        is_likely = self.random.exponential(size=CHAINS) > now - then - log_jacobian
        taken = np.flatnonzero(is_likely & (proposed < MAX_SIGMA).all(axis=1))
        self.sigma[taken[:, None], series], self.weight[taken[:, None], series] = proposed[taken], weight[1, taken]

    def draw_sigmas(self) -> None:
        count = len(self.y)
        for at in range(count):
            # Short steps suit a sigma that is well known, and long ones reach and leave 0.
            for size in (0.35, 1.5):
                step = size * self.random.standard_normal(CHAINS)
                self._try([at], self.sigma[:, [at]] * np.exp(step)[:, None], step)
        # Of two series that disagree, the data tell the sum of the variances better than whose it is.
        pair = self.random.permutation(count)[:2].tolist()
        angle = self.random.uniform(0, np.pi / 2, (CHAINS, 1))
        radius = np.linalg.norm(self.sigma[:, pair], axis=1, keepdims=True)
        self._try(pair, radius * np.hstack([np.cos(angle), np.sin(angle)]), 0.0)

    def draw_index(self) -> Floats:
        precision = self.weight.sum(axis=1) + 1 / TREND_VARIANCE
        mean = (self.weight * self.residual).sum(axis=1) / precision
        index = np.exp(mean + self.random.standard_normal(mean.shape) / np.sqrt(precision))
        return index / index.mean(axis=1, keepdims=True)


def sample(index: Floats, cv: Floats, draws: int, seed: int) -> Draws:
    """At least `draws` posterior draws. `index` and `cv` run by series and year, with NaN where there is none."""
    chains = _Chains(index, cv, np.random.default_rng(seed))
    indices, sigmas = [], []
    for sweep in range(-WARM_UP, -(-draws // CHAINS)):
        chains.draw_levels()
        chains.draw_sigmas()
        if sweep >= 0:
            indices.append(chains.draw_index())
            sigmas.append(chains.sigma.copy())
    return Draws(np.array(indices), np.array(sigmas))


def _normal_scores(draws: Floats) -> Floats:
    flat = draws.reshape(-1, draws.shape[2])
    ranks = flat.argsort(axis=0).argsort(axis=0)
    return ndtri((ranks + 5 / 8) / (len(flat) + 1 / 4)).reshape(draws.shape)


def _mixing(draws: Floats) -> tuple[Floats, Floats]:
    length, chains, _ = draws.shape
    within = draws.var(axis=0, ddof=1).mean(axis=0)
    pooled = within * (length - 1) / length + draws.mean(axis=0).var(axis=0, ddof=1)
    power = np.abs(np.fft.rfft(draws - draws.mean(axis=0), 2 * length, axis=0)) ** 2
    covariance = np.fft.irfft(power.mean(axis=1), axis=0)[: length // 2 * 2] / (length - 1)
    correlation = 1 - (within - covariance) / pooled
    # Geyer's rule: sums of neighbours, for as long as they are positive and fall.
    pairs = np.minimum.accumulate(np.maximum(correlation[::2] + correlation[1::2], 0), axis=0)
    return np.sqrt(pooled / within), length * chains / np.maximum(2 * pairs.sum(axis=0) - 1, 1)


def convergence(draws: Floats) -> tuple[Floats, Floats]:
    """Rank-normalized split R-hat, and bulk effective size, of each quantity in draws by draw and chain."""
    half = len(draws) // 2
    split = np.concatenate([draws[:half], draws[-half:]], axis=1)
    r_hat, size = _mixing(_normal_scores(split))
    # Chains may agree in their centre and not in their spread.
    of_spread, _ = _mixing(_normal_scores(np.abs(split - np.median(split, axis=(0, 1)))))
    return np.maximum(r_hat, of_spread), size

"""Symmetric matrices that are block diagonal but for a dense border, so that the blocks can be absorbed.

A block is one level of the largest random term, or one year's field. The cost is linear in their number.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from catchindex.arrays import Floats


@dataclass(frozen=True)
class Arrow:
    """`left` holds the first p columns, whole. `blocks` are the rest of the diagonal, each m by m."""

    left: Floats
    blocks: Floats

    @property
    def corner(self) -> Floats:
        return self.left[: self.left.shape[1]]

    @property
    def border(self) -> Floats:
        return self.left[self.left.shape[1] :]

    def diagonal(self) -> Floats:
        return np.concatenate([np.diag(self.corner), np.einsum("kii->ki", self.blocks).ravel()])


def _inverse_root(matrix: Floats) -> Floats:
    """The inverse of the lower Cholesky factor."""
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed or not np.isfinite(np.diag(root)).all():
        raise np.linalg.LinAlgError
    return lapack.dtrtri(root, lower=True, overwrite_c=True)[0]


def _each(blocks: Floats, rows: Floats) -> Floats:
    """Each block times its own rows."""
    if blocks.shape[1] == 1:
        return blocks[:, 0] * rows
    return (blocks @ rows.reshape(*blocks.shape[:2], -1)).reshape(rows.shape)


class Cholesky:
    """The factors of an Arrow. Raises LinAlgError where it is not positive definite."""

    def __init__(self, matrix: Arrow) -> None:
        blocks = matrix.blocks
        self._roots = 1 / np.sqrt(blocks) if blocks.shape[1] == 1 else np.array([_inverse_root(b) for b in blocks])
        self._border = _each(self._roots, matrix.border)
        self._corner = _inverse_root(matrix.corner - self._border.T @ self._border)
        pivots = np.concatenate([np.diag(self._corner), np.einsum("kii->ki", self._roots).ravel()])
        self.log_determinant = float(-2 * np.log(pivots).sum())

    def solve(self, right: Floats) -> Floats:
        """For one vector, or for each column of a matrix."""
        columns, p = right.reshape(len(right), -1), len(self._corner)
        absorbed = _each(self._roots, columns[p:])
        first = self._corner.T @ (self._corner @ (columns[:p] - self._border.T @ absorbed))
        return np.vstack([first, _each(self._roots.mT, absorbed - self._border @ first)]).reshape(right.shape)

    def inverse(self) -> Arrow:
        """Those entries of the inverse that lie in the pattern."""
        spread = _each(self._roots.mT, self._border @ self._corner.T)
        by_block = spread.reshape(*self._roots.shape[:2], len(self._corner))
        blocks = self._roots.mT @ self._roots + by_block @ by_block.mT
        return Arrow(np.vstack([self._corner.T, -spread]) @ self._corner, blocks)

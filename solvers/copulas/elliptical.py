"""The Gaussian and Student t copulas."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from solvers.copulas.copula import Copula, Estimate
from solvers.copulas.marginals import Marginal, Normal, StudentT
from solvers.core.arrays import Floats
from solvers.core.errors import InputError, LimitError
from solvers.core.monitor import Monitor

if TYPE_CHECKING:
    from solvers.copulas.integration import Integrator

MOST_ROWS = 200
ROUNDING = 1e-8
DF_RANGE = (0.5, 1e6)


@dataclass(frozen=True, eq=False)
class Elliptical(Copula):
    """Row i fails when score i, of a vector with this correlation, passes its limit."""

    correlation: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "correlation", checked_correlation(self.correlation))

    @property
    @abstractmethod
    def score_law(self) -> Marginal: ...

    @abstractmethod
    def _radii(self, count: int, rng: np.random.Generator) -> Floats:
        """What divides a Gaussian vector to give the scores."""

    @abstractmethod
    def _log_radial_density(self, squares: Floats) -> Floats:
        """The log density of uncorrelated scores, from their sum of squares."""

    def check_size(self, size: int) -> None:
        if (own := len(self.correlation)) != size:
            raise InputError(
                f"the correlation matrix is {own} by {own}, but there are {size} chance rows"
            )

    def integrator(
        self, risks: Floats, seed: int = 0, monitor: Monitor | None = None
    ) -> Integrator:
        """An estimator tuned to risks like these. Imported late, since numba is slow to load."""
        from solvers.copulas.integration import Integrator

        return Integrator(self.correlation, self.score_law, risks, seed, monitor or Monitor())

    def risk(self, risks: ArrayLike, *, monitor: Monitor | None = None) -> Estimate:
        risks = np.asarray(risks, dtype=float)
        self.check_size(len(risks))
        return self.integrator(risks, monitor=monitor).precise_risk(risks)

    def gradient(self, risks: Floats) -> Floats:
        return self.integrator(risks).gradient(risks)

    def sample(self, count: int, size: int, rng: np.random.Generator) -> Floats:
        normals = rng.standard_normal((count, size)) @ self._factor.T
        return self.score_law.above(normals / self._radii(count, rng)[:, None])

    def log_density(self, risks: Floats) -> Floats:
        scores = self.score_law.upper_quantile(risks)
        squares = (np.linalg.solve(self._factor, scores.T) ** 2).sum(axis=0)
        joint = self._log_radial_density(squares) - np.log(self._factor.diagonal()).sum()
        return joint - self.score_law.log_density(scores).sum(axis=1)

    @property
    def tau(self) -> float:
        pairs = self.correlation[np.triu_indices(len(self.correlation), 1)]
        return float(2 / np.pi * np.arcsin(pairs).mean()) if pairs.size else 0.0

    def as_json(self) -> dict[str, Any]:
        return {"family": self.family, "correlation": self.correlation.tolist()}

    @cached_property
    def _factor(self) -> Floats:
        return np.linalg.cholesky(self.correlation + 2 * ROUNDING * np.eye(len(self.correlation)))


@dataclass(frozen=True, eq=False)
class Gaussian(Elliptical):
    family = "gaussian"

    @property
    def score_law(self) -> Marginal:
        return Normal(0.0, 1.0)

    def _radii(self, count: int, rng: np.random.Generator) -> Floats:
        return np.ones(count)

    def _log_radial_density(self, squares: Floats) -> Floats:
        return -0.5 * (squares + len(self.correlation) * np.log(2 * np.pi))


@dataclass(frozen=True, eq=False)
class Student(Elliptical):
    family = "student_t"
    df: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not DF_RANGE[0] <= self.df <= DF_RANGE[1]:
            raise InputError(
                f"df of the student_t copula must be between {DF_RANGE[0]} and "
                f"{DF_RANGE[1]:,.0f}, but is {self.df:g}"
            )

    @property
    def score_law(self) -> Marginal:
        return StudentT(self.df, 0.0, 1.0)

    def as_json(self) -> dict[str, Any]:
        return {**super().as_json(), "df": float(self.df)}

    def _radii(self, count: int, rng: np.random.Generator) -> Floats:
        return np.sqrt(rng.chisquare(self.df, count) / self.df)

    def _log_radial_density(self, squares: Floats) -> Floats:
        half, df = len(self.correlation) / 2, self.df
        scale = special.gammaln(df / 2 + half) - special.gammaln(df / 2) - half * np.log(df * np.pi)
        return scale - (df / 2 + half) * np.log1p(squares / df)


def equal_correlation(value: float, size: int) -> Floats:
    """The matrix in which every pair of rows has this correlation."""
    _check_limit(size)
    lowest = -1 / max(1, size - 1)
    if not lowest <= value <= 1:
        raise InputError(
            f"a correlation shared by all pairs of {size} rows must be between {lowest:.4g} and 1, "
            f"but is {value:g}"
        )
    return np.where(np.eye(size, dtype=bool), 1.0, value)


def checked_correlation(matrix: Floats) -> Floats:
    """The matrix without its rounding errors, or an error that says why it is no correlation."""
    matrix = checked_symmetric(np.asarray(matrix, dtype=float), "correlation")
    _check_limit(len(matrix))
    if (off := np.flatnonzero(abs(matrix.diagonal() - 1) > ROUNDING)).size:
        raise InputError(
            "a correlation matrix has 1 on its diagonal, "
            f"but entry ({off[0] + 1}, {off[0] + 1}) is {matrix[off[0], off[0]]:g}"
        )
    if (outside := np.argwhere(abs(matrix) > 1 + ROUNDING)).size:
        i, j = outside[0]
        raise InputError(
            f"a correlation lies between -1 and 1, but entry ({i + 1}, {j + 1}) is {matrix[i, j]:g}"
        )
    np.fill_diagonal(matrix, 1.0)
    check_semidefinite(matrix, "correlation")
    return np.clip(matrix, -1, 1)


def checked_symmetric(matrix: Floats, what: str) -> Floats:
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        shape = " by ".join(map(str, matrix.shape)) if matrix.ndim > 1 else "not a list of lists"
        raise InputError(f"a {what} matrix must be square, but this one is {shape}")
    if (uneven := np.argwhere(abs(matrix - matrix.T) > ROUNDING * abs(matrix).max())).size:
        i, j = uneven[0]
        raise InputError(
            f"a {what} matrix must be symmetric, but entry ({i + 1}, {j + 1}) is "
            f"{matrix[i, j]:.10g} and entry ({j + 1}, {i + 1}) is {matrix[j, i]:.10g}"
        )
    return (matrix + matrix.T) / 2


def check_semidefinite(matrix: Floats, what: str) -> None:
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -ROUNDING * abs(matrix).max():
        weights = abs(vectors[:, 0])
        rows = np.sort(
            [row for row in np.argsort(-weights)[:5] if weights[row] > weights.max() / 3]
        )
        raise InputError(
            f"the {what} matrix is not positive semidefinite: its least eigenvalue is "
            f"{values[0]:.3g}, so no random numbers can have it. The entries that conflict most "
            f"are those of rows {', '.join(map(str, rows + 1))}"
        )


def _check_limit(size: int) -> None:
    if size > MOST_ROWS:
        raise LimitError(
            f"the gaussian and student_t copulas serve at most {MOST_ROWS} rows, but there are "
            f"{size:,}; use an Archimedean family"
        )

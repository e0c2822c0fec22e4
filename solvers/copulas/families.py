"""Copulas by the names of their families."""

from __future__ import annotations

import numpy as np

from solvers.copulas.archimedean import Archimedean
from solvers.copulas.copula import Copula
from solvers.copulas.elliptical import Gaussian, Student, equal_correlation
from solvers.copulas.generators import AliMikhailHaq, Clayton, Frank, Gumbel, Independent, Joe
from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name

ARCHIMEDEAN: dict[str, type[Archimedean]] = {
    family.family: family for family in (Clayton, Gumbel, Joe, Frank, AliMikhailHaq)
}
ELLIPTICAL = (Gaussian.family, Student.family)
FAMILIES = (Independent.family, *ARCHIMEDEAN, *ELLIPTICAL)


def make_copula(
    family: str,
    size: int,
    *,
    theta: float | None = None,
    tau: float | None = None,
    correlation: Floats | None = None,
    df: float | None = None,
) -> Copula:
    """A copula of `size` rows, whose strength is given by one of theta, tau and correlation.

    For gaussian and student_t, theta is a correlation that all pairs of rows share.
    """
    if family not in FAMILIES:
        raise InputError(unknown_name("copula family", family, FAMILIES))
    _check_arguments(family, {"theta": theta, "tau": tau, "correlation": correlation, "df": df})
    if tau is not None and not abs(tau) <= 1:
        raise InputError(f"Kendall's tau lies between -1 and 1, but is {tau:g}")
    copula: Copula
    if family in ELLIPTICAL:
        if correlation is None:
            shared = theta if tau is None else np.sin(np.pi / 2 * tau)
            correlation = equal_correlation(float(shared or 0), size)
        copula = Gaussian(correlation) if df is None else Student(correlation, df)
    elif tau:
        copula = ARCHIMEDEAN[family].from_tau(tau, size)
    elif theta is None or (abs(theta) < 1e-100 and ARCHIMEDEAN[family].theta_range[0] < 0):
        copula = Independent()  # The limit of these families, where their formulas divide by 0.
    else:
        copula = ARCHIMEDEAN[family](theta)
    copula.check_size(size)
    return copula


def _check_arguments(family: str, arguments: dict[str, Floats | float | None]) -> None:
    strengths = [] if family == Independent.family else ["theta", "tau"]
    strengths = ["correlation", *strengths] if family in ELLIPTICAL else strengths
    given = [name for name, value in arguments.items() if value is not None]
    for name in given:
        if name not in strengths and (name, family) != ("df", Student.family):
            raise InputError(f"the {family} copula takes no {name}")
    if strengths and len(set(given) & set(strengths)) != 1:
        raise InputError(f"the {family} copula needs exactly one of {', '.join(strengths)}")
    if family == Student.family and "df" not in given:
        raise InputError("the student_t copula needs df, its degrees of freedom")

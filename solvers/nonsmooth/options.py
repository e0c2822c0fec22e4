"""What a caller may ask of a nonsmooth solve, and whether it suits the model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers import bundle
from solvers.bundle.distances import Distance
from solvers.core.errors import InputError, quoted, unknown_name
from solvers.core.options import require, require_at_least, require_choice
from solvers.dc import DC_METHODS
from solvers.nonsmooth.conic_form import has_conic_form, terms_in_cones
from solvers.nonsmooth.interior_point import INTERIOR_POINT
from solvers.nonsmooth.model import Model

METHODS_BY_CLASS = {
    "convex": (*bundle.METHODS, INTERIOR_POINT),
    "mixed-integer convex": bundle.INTEGER_METHODS,
    "difference-of-convex": DC_METHODS,
}
AUTOMATIC = {
    "convex": "doubly_stabilized",
    "mixed-integer convex": "outer_approximation",
    "difference-of-convex": "dc_bundle",
}
METHODS = ("auto", *dict.fromkeys(name for names in METHODS_BY_CLASS.values() for name in names))
DISTANCES = ("euclidean", "mahalanobis", "kullback_leibler")
_FEW_VARIABLES = 20
_TERMS_A_VARIABLE = 20
"""A bundle method's work grows fast with the variables, but hardly with the data. It is the
faster from about this much data up."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The parameters of the `nonsmooth` kind, whose page in the docs explains each."""

    method: str = "auto"
    tolerance: float = 1e-6
    seed: int = 0
    starts: int | None = None
    max_cuts: int | None = None
    distance: str = "euclidean"
    metric: str | None = None

    def __post_init__(self) -> None:
        require_choice(self, "method", METHODS)
        require_choice(self, "distance", DISTANCES)
        require(self, "tolerance", 0 < self.tolerance < 1, "above 0 and below 1")
        require_at_least(self, seed=0, starts=1, max_cuts=2)


def choose_method(model: Model, options: Options) -> tuple[str, str]:
    """The method and the reason for it. Raises InputError if the options do not suit the model."""
    fitting = METHODS_BY_CLASS[model.category]
    method, reason = options.method, "as asked"
    if method == "auto":
        method, reason = _automatic(model, options)
    if method not in fitting and not (method in DC_METHODS and _is_plain(model)):
        choices = ", ".join(map(quoted, fitting))
        message = f"{quoted(method)} cannot serve a {model.category} model; use {choices}"
        raise InputError(message, parameter="method")
    if method == INTERIOR_POINT and not _suits_interior_point(model):
        message = f"{quoted(method)} serves neither 'prefer' nor the penalty functions; use 'level'"
        raise InputError(message, parameter="method")
    if setup(model, options) is not None and method != "target_radius":
        raise InputError("only the method 'target_radius' takes a distance", parameter="distance")
    return method, reason


def _is_plain(model: Model) -> bool:
    return model.category == "convex" and model.preference is None


def _suits_interior_point(model: Model) -> bool:
    return _is_plain(model) and has_conic_form(model)


def _automatic(model: Model, options: Options) -> tuple[str, str]:
    if model.category == "convex" and options.distance != "euclidean":
        return "target_radius", "because a distance is given"
    is_wide = (
        model.size > _FEW_VARIABLES and terms_in_cones(model) <= _TERMS_A_VARIABLE * model.size
    )
    if is_wide and options.max_cuts is None and _suits_interior_point(model):
        return INTERIOR_POINT, "because the model is convex, with many variables for its data"
    return AUTOMATIC[model.category], f"because the model is {model.category}"


def setup(model: Model, options: Options) -> Distance | None:
    """The distance that `target_radius` projects with; None for the Euclidean one."""
    if (options.metric is not None) != (options.distance == "mahalanobis"):
        message = "metric, the name of a matrix in data, goes with the distance 'mahalanobis'"
        raise InputError(message, parameter="metric")
    if options.distance == "kullback_leibler":
        if (model.domain().lower < 0).any():
            message = "the Kullback-Leibler distance needs variables that cannot be negative"
            raise InputError(message, parameter="distance")
        return bundle.KullbackLeibler(model.start)
    if options.metric is None:
        return None
    if options.metric not in model.data:
        raise InputError(unknown_name("data", options.metric, model.data), parameter="metric")
    matrix = model.data[options.metric]
    if matrix.shape == (model.size,) and matrix.min() > 0:
        return bundle.Quadratic(model.start, matrix)
    if matrix.shape == (model.size,) * 2 and np.linalg.eigvalsh(matrix + matrix.T)[0] > 0:
        return bundle.Quadratic(model.start, (matrix + matrix.T) / 2)
    raise InputError(
        f"{quoted(options.metric)} must be a positive definite matrix of {model.size} rows, "
        "or its diagonal",
        parameter="metric",
    )

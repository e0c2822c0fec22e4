"""The parameters of the `nonsmooth` kind."""

from __future__ import annotations

from typing import Literal

from optsite.kinds.base.parameters import Parameters, parameter

Method = Literal[
    "auto",
    "level",
    "proximal",
    "doubly_stabilized",
    "trust_region",
    "target_radius",
    "kelley",
    "interior_point",
    "outer_approximation",
    "dca",
    "indca",
    "dc_bundle",
]


class NonsmoothParameters(Parameters):
    starts: int | None = parameter(
        None,
        "Starts",
        "For a model that is not convex: search from this many points, all but the first random. "
        "By default 4 for the automatic method, and 1 for a named one.",
        expert=True,
        ge=1,
        le=10_000,
    )
    method: Method = parameter(
        "auto",
        "Method",
        "The algorithm. 'auto' picks one from the model's class, and the log says why.",
        expert=True,
        labels={
            "auto": "Automatic",
            "level": "Level bundle (convex, also with integers)",
            "proximal": "Proximal bundle (convex)",
            "doubly_stabilized": "Doubly stabilized bundle (convex)",
            "trust_region": "Trust region (convex)",
            "target_radius": "Target radius (convex)",
            "kelley": "Kelley's cutting planes (convex, also with integers)",
            "interior_point": "Interior point (convex, many variables)",
            "outer_approximation": "Outer approximation (integers)",
            "dca": "DC algorithm (not convex)",
            "indca": "Inertial DC algorithm (not convex)",
            "dc_bundle": "DC bundle (not convex)",
        },
    )
    max_cuts: int | None = parameter(
        None,
        "Cuts kept",
        "Bounds the memory of the stabilized convex methods, for each group of terms. "
        "Fewer cuts mean more iterations, and a proof may then need bounded variables.",
        expert=True,
        ge=2,
    )
    distance: Literal["euclidean", "mahalanobis", "kullback_leibler"] = parameter(
        "euclidean",
        "Distance",
        "What the target radius method projects with. Kullback-Leibler suits shares that add "
        "up to 1.",
        expert=True,
        labels={
            "euclidean": "Euclidean",
            "mahalanobis": "Mahalanobis",
            "kullback_leibler": "Kullback-Leibler",
        },
    )
    metric: str | None = parameter(
        None,
        "Matrix of the Mahalanobis distance",
        "The name in the model's data of a positive definite matrix, or of its diagonal.",
        expert=True,
        max_length=200,
    )

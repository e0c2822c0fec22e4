"""A gas network with its projects and scenarios, as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from solvers.core.arrays import Floats, Indices, Mask


class NodeType(IntEnum):
    SUPPLY = 0
    DEMAND = 1
    PLANT = 2
    JUNCTION = 3


@dataclass(frozen=True)
class Periods:
    names: Sequence[str]
    days: Floats
    discount: Floats


@dataclass(frozen=True)
class Nodes:
    """The figures are by period and node. `position` is by node, and NaN where not given."""

    names: Sequence[str]
    types: Indices
    minimum: Floats
    maximum: Floats
    price: Floats
    penalty: Floats
    heat_rate: Floats
    position: Floats

    def of(self, *types: NodeType) -> Indices:
        return np.flatnonzero(np.isin(self.types, types))


@dataclass(frozen=True)
class Arcs:
    names: Sequence[str]
    tail: Indices
    head: Indices
    capacity: Floats
    reversible: Mask


@dataclass(frozen=True)
class Projects:
    """What a whole project adds is by project and node, or by project and arc."""

    names: Sequence[str]
    cost: Floats
    earliest: Indices
    all_or_nothing: Mask
    more_minimum: Floats
    more_maximum: Floats
    more_capacity: Floats


@dataclass(frozen=True)
class Futures:
    """`dispatch` and `price` are by scenario, period and plant, in the order of the nodes."""

    names: Sequence[str]
    probabilities: Floats
    dispatch: Floats
    price: Floats


@dataclass(frozen=True, repr=False)
class Network:
    periods: Periods
    nodes: Nodes
    arcs: Arcs
    projects: Projects
    scenarios: Futures

    def shares(self, plan: Floats) -> Floats:
        """A plan as the share built, by period and project."""
        return plan.reshape(len(self.periods.names), len(self.projects.names))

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

    def fold_leaves(self, tails: Mask, heads: Mask) -> tuple[Indices, Indices]:
        """Joins nodes at the end of one unlimited arc to the node at its other end.

        `tails` and `heads` say, by arc, which ends may be folded. It gives for each node the one
        that stands for it, and the arcs that are left.
        """
        arcs, hub = self.arcs, np.arange(len(self.nodes.names))
        degree = np.bincount(np.append(arcs.tail, arcs.head), minlength=len(hub))
        kept = np.ones(len(arcs.names), bool)
        for leaf, other, allowed in ((arcs.tail, arcs.head, tails), (arcs.head, arcs.tail, heads)):
            folded = kept & allowed & np.isinf(arcs.capacity) & (degree[leaf] == 1)
            hub[leaf[folded]] = other[folded]
            kept &= ~folded
        return hub, np.flatnonzero(kept)

    def shares(self, plan: Floats) -> Floats:
        """A plan as the share built, by period and project."""
        return plan.reshape(len(self.periods.names), len(self.projects.names))

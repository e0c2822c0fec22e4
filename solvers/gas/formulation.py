"""The network as a two-stage program, in as few rows as give exactly the same optimum.

Each period is solved once for every scenario and trial plan, and a solve's time follows its rows:

- A limit that no project moves is a bound on a variable.
- A supply or demand that no project moves needs no row for its shortfall. Its volume has a firm
  part, up to min, each unit of which saves the penalty, and an extra part, up to max.
- A supply or demand at the end of one unlimited arc is folded into the node at the other end.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Mask
from solvers.core.formats import LinearModel
from solvers.core.lp import LinearProgram
from solvers.gas.network import Network, NodeType
from solvers.stochastic import StochasticProgram
from solvers.stochastic.model import Entries, Place, Scenarios


@dataclass(frozen=True)
class _Limits:
    """Rows of one period: matrix @ operation + link @ shares <= upper[period]."""

    names: list[str]
    matrix: sparse.sparray
    link: Floats
    upper: Floats


class Formulation:
    """`span` gives the columns of each sort within a period, and `owners` their nodes or arcs."""

    def __init__(self, network: Network) -> None:
        self.network = network
        nodes, projects = network.nodes, network.projects
        self.hub, self.arcs = network.fold_leaves(*_free_ends(network))
        self.plants = nodes.of(NodeType.PLANT)
        markets = nodes.of(NodeType.SUPPLY, NodeType.DEMAND)
        moved = (projects.more_minimum != 0).any(axis=0) | (projects.more_maximum != 0).any(axis=0)
        self._fixed, self._moved = markets[~moved[markets]], markets[moved[markets]]
        self.owners = {
            "flow": self.arcs,
            "firm": self._fixed,
            "extra": self._fixed,
            "volume": self._moved,
            "short": self._moved,
            "energy": self.plants,
            "bought": self.plants,
        }
        ends = [0, *accumulate(map(len, self.owners.values()))]
        self.span = {s: slice(*pair) for s, pair in zip(self.owners, pairwise(ends), strict=True)}
        self.width = ends[-1]
        self._count = len(network.periods.names)
        self._inflow = np.where(nodes.types == NodeType.SUPPLY, 1.0, -1.0)
        self._balanced = np.unique(self.hub)

    def program(self) -> StochasticProgram:
        """Columns: the shares, each period's operation, and one that carries the constant cost."""
        plan, limits = self._plan(), self._limits()
        first_rows, first = plan.matrix.shape
        periods = range(self._count)
        link = np.vstack([np.zeros((len(self._balanced), limits.link.shape[1])), limits.link])
        operation = sparse.block_diag(
            [sparse.vstack([self._balance(t), limits.matrix]) for t in periods]
        )
        operation.resize(operation.shape[0], operation.shape[1] + 1)
        links = sparse.kron(sparse.eye_array(self._count), sparse.coo_array(link))
        zeros = np.zeros((self._count, len(self._balanced)))
        lower, upper = self._bounds()
        cost, constant = self._costs()
        program = LinearProgram(
            cost=np.concatenate([plan.cost, cost.ravel(), [constant]]),
            matrix=sparse.block_array([[plan.matrix, None], [links, operation]], format="csr"),
            row_lower=np.append(plan.row_lower, np.c_[zeros, np.full(limits.upper.shape, -np.inf)]),
            row_upper=np.append(plan.row_upper, np.c_[zeros, limits.upper]),
            lower=np.concatenate([plan.lower, lower.ravel(), [1.0]]),
            upper=np.concatenate([plan.upper, upper.ravel(), [1.0]]),
            integer=np.append(np.asarray(plan.integer), np.zeros(cost.size + 1, bool)),
        )
        entries, law = self._randomness(first)
        columns, rows = self._names(limits)
        return StochasticProgram(
            core=LinearModel(program=program, column_names=columns, row_names=rows),
            column_starts=(0, first, len(program.cost)),
            row_starts=(0, first_rows, len(program.row_lower)),
            entries=entries,
            law=law,
        )

    def _plan(self) -> LinearProgram:
        """Shares never fall. A rise in period t stays in all later ones, so the costs telescope."""
        projects, discount = self.network.projects, self.network.periods.discount
        steps = sparse.eye_array(self._count - 1, self._count)
        steps -= sparse.eye_array(self._count - 1, self._count, k=1)
        matrix = sparse.kron(steps, sparse.eye_array(len(projects.names)), format="csr")
        rows, columns = matrix.shape
        return LinearProgram(
            cost=np.outer(-np.diff(discount, append=0), projects.cost).ravel(),
            matrix=matrix,
            row_lower=np.full(rows, -np.inf),
            row_upper=np.zeros(rows),
            lower=np.zeros(columns),
            upper=(np.arange(self._count)[:, None] >= projects.earliest).astype(float).ravel(),
            integer=np.tile(projects.all_or_nothing, self._count),
        )

    def _balance(self, period: int) -> sparse.sparray:
        arcs, heat_rate = self.network.arcs, self.network.nodes.heat_rate[period, self.plants]
        terms = [("flow", arcs.head[self.arcs], 1.0), ("flow", arcs.tail[self.arcs], -1.0)]
        for sort in ("firm", "extra", "volume"):
            terms.append((sort, self.hub[self.owners[sort]], self._inflow[self.owners[sort]]))
        terms += [("energy", self.plants, -heat_rate), ("bought", self.plants, 1.0)]
        columns = [np.arange(self.width)[self.span[sort]] for sort, _, _ in terms]
        rows = np.searchsorted(self._balanced, np.concatenate([at for _, at, _ in terms]))
        values = np.concatenate([np.broadcast_to(value, len(at)) for _, at, value in terms])
        shape = len(self._balanced), self.width
        return sparse.coo_array((values, (rows, np.concatenate(columns))), shape)

    def _limits(self) -> _Limits:
        """The limits that projects move."""
        nodes, arcs, projects = self.network.nodes, self.network.arcs, self.network.projects
        capacity = np.tile(arcs.capacity, (self._count, 1))
        backward = projects.more_capacity * arcs.reversible
        sides = (
            ("min", ("volume", "short"), -1, projects.more_minimum, -nodes.minimum),
            ("max", ("volume",), 1, -projects.more_maximum, nodes.maximum),
            ("max", ("energy",), 1, -projects.more_maximum, nodes.maximum),
            ("capacity", ("flow",), 1, -projects.more_capacity, capacity),
            ("reverse", ("flow",), -1, -backward, capacity),
        )
        identity = sparse.eye_array(self.width, format="csr")
        names, matrices, links, uppers = [], [], [], []
        for label, sorts, sign, link, upper in sides:
            owners = self.owners[sorts[0]]
            needed = link[:, owners].any(axis=0) | (sorts[0] == "volume")
            chosen = np.flatnonzero(needed & np.isfinite(upper[:, owners]).any(axis=0))
            known = arcs.names if sorts[0] == "flow" else nodes.names
            names += [f"{label}:{known[owner]}" for owner in owners[chosen]]
            matrices.append(sign * sum(identity[self.span[s].start + chosen] for s in sorts))
            links.append(link[:, owners[chosen]].T)
            uppers.append(upper[:, owners[chosen]])
        return _Limits(names, sparse.vstack(matrices), np.vstack(links), np.hstack(uppers))

    def _bounds(self) -> tuple[Floats, Floats]:
        nodes, arcs, projects = self.network.nodes, self.network.arcs, self.network.projects
        shape, span = (self._count, self.width), self.span
        lower, upper = np.zeros(shape), np.full(shape, np.inf)
        capacity = np.where(projects.more_capacity.any(axis=0), np.inf, arcs.capacity)
        lower[:, span["flow"]] = np.where(arcs.reversible, -capacity, 0.0)[self.arcs]
        upper[:, span["flow"]] = capacity[self.arcs]
        upper[:, span["firm"]] = nodes.minimum[:, self._fixed]
        upper[:, span["extra"]] = (nodes.maximum - nodes.minimum)[:, self._fixed]
        rating = np.where(projects.more_maximum.any(axis=0), np.inf, nodes.maximum)
        upper[:, span["energy"]] = rating[:, self.plants]
        return lower, upper

    @property
    def _weights(self) -> Floats:
        return (self.network.periods.days * self.network.periods.discount)[:, None]

    def _costs(self) -> tuple[Floats, float]:
        """By period and column; and the penalties that firm volumes are counted as saving."""
        nodes = self.network.nodes
        price, penalty = self._inflow * nodes.price, nodes.penalty
        per_unit = {"firm": price - penalty, "extra": price, "volume": price}
        cost = np.zeros((self._count, self.width))
        for sort, values in (per_unit | {"short": penalty, "bought": penalty}).items():
            cost[:, self.span[sort]] = values[:, self.owners[sort]]
        owed = (penalty * nodes.minimum)[:, self._fixed]
        return self._weights * cost, float((self._weights * owed).sum())

    def _randomness(self, first: int) -> tuple[Entries, Scenarios]:
        futures = self.network.scenarios
        grid = first + np.arange(self._count * self.width).reshape(self._count, self.width)
        energy, count = grid[:, self.span["energy"]].ravel(), len(futures.names)
        entries = Entries.of(Place.LOWER, columns=energy) + Entries.of(Place.COST, columns=energy)
        parts = (futures.dispatch, -self._weights * futures.price)
        values = np.hstack([part.reshape(count, len(energy)) for part in parts])
        return entries, Scenarios(values, futures.probabilities, futures.names)

    def _names(self, limits: _Limits) -> tuple[list[str], list[str]]:
        network = self.network
        periods, projects, nodes = (
            network.periods.names,
            network.projects.names,
            network.nodes.names,
        )
        columns = [
            f"{sort}:{(network.arcs.names if sort == 'flow' else nodes)[owner]}"
            for sort, owners in self.owners.items()
            for owner in owners
        ]
        rows = [f"balance:{nodes[node]}" for node in self._balanced] + limits.names

        def dated(names: Sequence[str], first: int = 0) -> list[str]:
            return [f"{name}[{period}]" for period in periods[first:] for name in names]

        kept = dated([f"stays built:{name}" for name in projects], 1)
        return [*dated(projects), *dated(columns), "constant"], kept + dated(rows)


def _free_ends(network: Network) -> tuple[Mask, Mask]:
    """By arc, whether its tail and its head are markets whose gas it lets flow their own way."""
    arcs = network.arcs
    tail, head = network.nodes.types[arcs.tail], network.nodes.types[arcs.head]
    return (
        (tail == NodeType.SUPPLY) | (arcs.reversible & (tail == NodeType.DEMAND)),
        (head == NodeType.DEMAND) | (arcs.reversible & (head == NodeType.SUPPLY)),
    )

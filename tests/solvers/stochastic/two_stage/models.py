"""Small two-stage models, and their answers by SciPy from dense arrays."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

from solvers.core.formats import LinearModel
from solvers.core.lp import LinearProgram
from solvers.stochastic import StochasticProgram
from solvers.stochastic.model import Entries, Place, Scenarios

RANDOM = ("rhs", "link", "cost", "matrix", "bounds")
INF = np.inf


def program_of(cost, matrix, limits, bounds, starts, entries, law, integer=None, sign=1.0):
    """`starts` is the number of first-stage rows and variables. Names are R0, R1, and X0, X1."""
    matrix = np.array(matrix, dtype=float).reshape(len(limits[0]), len(cost))
    vectors = (np.array(vector, dtype=float) for vector in (*limits, *bounds))
    core = LinearProgram(np.array(cost, float), sparse.csr_array(matrix), *vectors, integer)
    rows, columns = matrix.shape
    return StochasticProgram(
        core=LinearModel(
            program=core,
            column_names=[f"X{j}" for j in range(columns)],
            row_names=[f"R{i}" for i in range(rows)],
            sign=sign,
        ),
        row_starts=(0, starts[0], rows),
        column_starts=(0, starts[1], columns),
        entries=entries,
        law=law,
    )


def demands(*values):
    return Scenarios.equally_likely(np.array(values, dtype=float)[:, None])


def stall(law, *, late_price=3.0, shelf=INF, late_limit=INF, salvage=0.0, **more):
    """Buy X0 or X1 at 1 now. Once the demand is known, buy X2 late, or sell X3 off."""
    return program_of(
        [1, 1, late_price, -salvage],
        [[1, 1, 0, 0], [1, 1, 1, -1]],
        ([-INF, 0], [shelf, INF]),
        ([0, 0, 0, 0], [INF, INF, late_limit, INF]),
        (1, 2),
        Entries.of(Place.RHS, rows=[1]),
        law,
        **more,
    )


@dataclass
class Drawn:
    """A seeded model. Each array has the scenario as its first axis."""

    seed: int
    random: tuple = ("rhs",)
    scenarios: int = 12
    blocks: int = 1
    rows: int = 3
    complete: bool = True
    whole: bool = False
    boxed: bool = True

    def __post_init__(self):
        rng, self.n = np.random.default_rng(self.seed), 3
        pieces = [rng.integers(-2, 4, (self.rows, self.rows + 1)) for _ in range(self.blocks)]
        slack = [np.eye(self.rows), -np.eye(self.rows)] * self.complete
        recourse = block_diag(*(np.hstack([piece, *slack]) for piece in pieces))
        m, k = recourse.shape
        is_slack = np.tile(np.arange(k // self.blocks) > self.rows, self.blocks)
        matrix = np.block(
            [[np.ones((1, 3)), np.zeros((1, k))], [rng.integers(-2, 3, (m, 3)), recourse]]
        )
        cost = np.append(rng.uniform(-2, 3, 3), np.where(is_slack, 9, rng.uniform(-1, 4, k)))
        upper = np.append(np.full(3, 6 if self.boxed else INF), np.where(is_slack, INF, 8))
        lower = np.append(np.full(3, 0 if self.boxed else -INF), np.zeros(k))
        self.below = np.append(-INF, rng.choice([0, 0, 0, -INF], m))
        self.above = np.append(0 if self.boxed else INF, rng.choice([0, 3, INF], m))
        self.above[1:][np.isinf(self.below[1:])] = 0
        rhs = np.append(10, rng.uniform(0, 6, m))
        self.matrix, self.cost, self.lower, self.upper, self.rhs = (
            np.repeat(array[None].astype(float), self.scenarios, axis=0)
            for array in (matrix, cost, lower, upper, rhs)
        )
        self.probabilities = rng.dirichlet(np.full(self.scenarios, 3.0))
        self._vary(rng, m)

    def _vary(self, rng, m):
        # Costs and matrices come in two families, so that duals may pass between some cases only.
        family = rng.integers(0, 2, self.scenarios)
        spread = {
            "rhs": [(Place.RHS, i, -1, self.rhs[:, i], None) for i in range(1, m + 1)],
            "link": [(Place.COEFFICIENT, i, 0, self.matrix[:, i, 0], None) for i in {1, m}],
            "cost": [(Place.COST, -1, j, self.cost[:, j], family) for j in (3, 4)],
            "matrix": [(Place.COEFFICIENT, 1, 4, self.matrix[:, 1, 4], family)],
            "bounds": [
                (Place.UPPER, -1, 3, self.upper[:, 3], None),
                (Place.LOWER, -1, 4, self.lower[:, 4], None),
            ],
        }
        chosen = [entry for name in self.random for entry in spread[name]]
        for *_, values, shared in chosen:
            values += rng.uniform(-2, 2, self.scenarios) if shared is None else 2.5 * shared
        self.entries = Entries.listing(entry[:3] for entry in chosen)
        self.values = np.array([entry[3] for entry in chosen]).reshape(-1, self.scenarios).T

    @property
    def program(self):
        integer = np.arange(self.cost.shape[1]) < 2 if self.whole else None
        return program_of(
            self.cost[0],
            self.matrix[0],
            (self.rhs[0] + self.below, self.rhs[0] + self.above),
            (self.lower[0], self.upper[0]),
            (1, self.n),
            self.entries,
            Scenarios(self.values, self.probabilities),
            integer,
        )

    def optimum(self, plan=None, weight=0.0, level=0.95, only=None):
        """+inf if infeasible, -inf if unbounded. Columns: plan, recourse, quantile, excesses."""
        picked = np.arange(self.scenarios) if only is None else np.array([only])
        n, count = self.n, len(picked)
        p = self.probabilities[picked] / self.probabilities[picked].sum()
        spent = block_diag(*self.cost[picked, n:])
        link, recourse = (
            np.vstack(self.matrix[picked, :, :n]),
            block_diag(*self.matrix[picked, :, n:]),
        )
        matrix = np.block([
            [link, recourse, np.zeros((len(link), count + 1))],
            [np.zeros((count, n)), spent, -np.ones((count, 1)), -np.eye(count)],
        ])  # fmt: skip
        rhs = self.rhs[picked]
        rows = LinearConstraint(
            matrix,
            np.append(rhs + self.below, np.full(count, -INF)),
            np.append(rhs + self.above, np.zeros(count)),
        )
        ends = (
            (self.lower[0, :n], self.upper[0, :n]) if plan is None else (plan - 1e-8, plan + 1e-8)
        )
        bounds = Bounds(
            np.concatenate([ends[0], *self.lower[picked, n:], [-INF], np.zeros(count)]),
            np.concatenate([ends[1], *self.upper[picked, n:], np.full(count + 1, INF)]),
        )
        cost = np.concatenate(
            [self.cost[0, :n], (1 - weight) * p @ spent, [weight], weight * p / (1 - level)]
        )
        integer = (np.arange(len(cost)) < 2) * (self.whole and plan is None)
        model = {"constraints": rows, "bounds": bounds, "integrality": integer}
        answer = milp(cost, **model, options={"mip_rel_gap": 1e-9})
        if answer.success:
            return answer.fun
        return -INF if milp(0 * cost, **model).success else INF

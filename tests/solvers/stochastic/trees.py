"""Small random programs in SMPS text, and their optima by a node-by-node LP of their own."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from solvers.core import InputFile
from solvers.stochastic import read_program

WIDTH, HEIGHT = 4, 2


def smps(core, time, stoch, monitor=None):
    texts = {"m.cor": core, "m.tim": time, "m.sto": stoch}
    files = [InputFile(name, text.encode()) for name, text in texts.items()]
    return read_program(files, monitor)


@dataclass
class Node:
    stage: int
    probability: float
    changes: dict
    children: list


class RandomTree:
    """Rows say `>=`, and reach back to any earlier stage. Every sort of entry is random.

    With `shortfall`, each row has a costly slack, so that recourse is complete.
    """

    def __init__(self, seed, stages=3, independent=True, shortfall=True, sign=1):
        self.random = random = np.random.default_rng(seed)
        self.stages, self.independent, self.sign = stages, independent, sign
        self.label = f"RandomTree({seed}, {stages}, {independent}, {shortfall}, {sign})"
        self.numbers = numbers = {}
        for t in range(stages):
            for j in range(WIDTH):
                numbers[f"x{t}_{j}", "obj"] = int(random.integers(-3, 9))
                numbers["UP", f"x{t}_{j}"] = int(random.integers(3, 9))
            for i in range(HEIGHT):
                numbers["RHS", f"r{t}_{i}"] = int(random.integers(0, 8))
                for before, j in np.ndindex(t + 1, WIDTH):
                    if random.random() < (0.7 if before == t else 0.35):
                        numbers[f"x{before}_{j}", f"r{t}_{i}"] = int(random.integers(-2, 4))
                if shortfall:
                    numbers[f"x{t}_{i}", f"r{t}_{i}"] = 1
                    numbers[f"x{t}_{i}", f"r{t}_{1 - i}"] = 0
                    numbers[f"x{t}_{i}", "obj"], numbers["UP", f"x{t}_{i}"] = 20, 1000
        if shortfall:
            slacks = {(f"x{s}_{i}", f"r{t}_{k}") for s in range(stages) for i in range(HEIGHT)
                      for t in range(s + 1, stages) for k in range(HEIGHT)}  # fmt: skip
            self.numbers = {key: value for key, value in numbers.items() if key not in slacks}
        self.outcomes = [None, *(self._outcomes(t) for t in range(1, stages))]
        self.root = self._grown(Node(0, 1.0, {}, []))

    def __repr__(self):
        return self.label

    def _outcomes(self, t):
        count = int(self.random.integers(2, 4))
        ranges = {
            ("RHS", f"r{t}_0"): (0, 12),
            (f"x{t}_2", "obj"): (-3, 9),
            (f"x{t - 1}_3", f"r{t}_1"): (-2, 4),
            ("UP", f"x{t}_3"): (1, 9),
        }
        if t == 2:
            ranges[f"x{t}_2", f"r{t}_0"] = (-1, 4)
        return [
            (float(p), {key: int(self.random.integers(*ends)) for key, ends in ranges.items()})
            for p in self.random.dirichlet(np.full(count, 3.0))
        ]

    def _grown(self, node):
        if (t := node.stage + 1) < self.stages:
            outcomes = self.outcomes[t] if self.independent else self._outcomes(t)
            node.children = [self._grown(Node(t, p, changes, [])) for p, changes in outcomes]
        return node

    def program(self):
        return smps(*self.texts())

    def texts(self):
        names = [f"x{t}_{j}" for t in range(self.stages) for j in range(WIDTH)]
        core = ["NAME t", "OBJSENSE", "    MIN" if self.sign > 0 else "    MAX", "ROWS", " N obj"]
        core += [f" G r{t}_{i}" for t in range(self.stages) for i in range(HEIGHT)]
        for header, owners in (("COLUMNS", names), ("RHS", ["RHS"]), ("BOUNDS", ["UP"])):
            core.append(header)
            for owner in owners:
                core += self._lines({k: v for k, v in self.numbers.items() if k[0] == owner})
            core += [f"    RHS obj {-5 * self.sign}"] if header == "RHS" else []
        time = ["TIME t", "PERIODS", *(f"    x{t}_0 r{t}_0 T{t}" for t in range(self.stages))]
        stoch = ["STOCH t", "BLOCKS DISCRETE" if self.independent else "SCENARIOS DISCRETE"]
        if self.independent:
            for t in range(1, self.stages):
                for p, changes in self.outcomes[t]:
                    stoch += [f" BL b{t} T{t} {p!r}", *self._lines(changes)]
        else:
            self._list_scenarios(self.root, "ROOT", 0, 1.0, {}, stoch)
        return ["\n".join([*lines, "ENDATA", ""]) for lines in (core, time, stoch)]

    def _lines(self, numbers):
        return [
            f" UP BND {b} {v}"
            if a == "UP"
            else f"    {a} {b} {v * (self.sign if b == 'obj' else 1)}"
            for (a, b), v in numbers.items()
        ]

    def _list_scenarios(self, node, parent, stage, reached, changes, lines):
        """Returns the name of the first scenario through the node."""
        reached, changes = reached * node.probability, changes | node.changes
        if not node.children:
            name = f"s{len(lines)}"
            lines += [f" SC {name} {parent} {reached!r} T{stage}", *self._lines(changes)]
            return name
        first = self._list_scenarios(node.children[0], parent, stage, reached, changes, lines)
        for child in node.children[1:]:
            self._list_scenarios(child, first, child.stage, reached, {}, lines)
        return first

    def optimum(self, weight=0.0, level=0.95, plan=None):
        """None if infeasible."""
        bounds, rows = [], []

        def variable(lower, upper):
            bounds.append((lower, upper))
            return len(bounds) - 1

        def value_of(node, columns):
            t, numbers = node.stage, self.numbers | node.changes
            own = [f"x{t}_{j}" for j in range(WIDTH)]
            for name in own:
                fixed = plan is not None and t == 0
                ends = (plan[name], plan[name]) if fixed else (0, numbers["UP", name])
                columns = columns | {name: variable(*ends)}
            for row in (f"r{t}_{i}" for i in range(HEIGHT)):
                terms = [(j, numbers.get((name, row), 0)) for name, j in columns.items()]
                rows.append((terms, numbers["RHS", row]))
            terms = [(columns[name], numbers[name, "obj"]) for name in own]
            if node.children:
                terms.append((quantile := variable(None, None), weight))
            for child in node.children:
                below, excess = value_of(child, columns), variable(0, None)
                rows.append(([(excess, 1), (quantile, 1), (below, -1)], 0))
                terms.append((below, (1 - weight) * child.probability))
                terms.append((excess, weight * child.probability / (1 - level)))
            value = variable(None, None)
            rows.append(([(value, 1), *((j, -c) for j, c in terms)], 0))
            return value

        root = value_of(self.root, {})
        matrix = np.zeros((len(rows), len(bounds)))
        for i, (terms, _) in enumerate(rows):
            for j, coefficient in terms:
                matrix[i, j] += coefficient
        cost = np.eye(len(bounds))[root]
        answer = linprog(cost, -matrix, [-side for _, side in rows], bounds=bounds)
        assert answer.status in (0, 2)
        return self.sign * (answer.fun + 5) if answer.success else None

"""Reads the JSON format nonsmooth/1."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.documents import Node, read_json
from solvers.core.errors import InputError, LimitError, quoted
from solvers.core.files import InputFile, Source
from solvers.nonsmooth.language.atoms import Smooth
from solvers.nonsmooth.language.compiler import Compiler
from solvers.nonsmooth.language.expression import Expression, Variable, described
from solvers.nonsmooth.language.syntax import NAME, ExpressionError
from solvers.nonsmooth.language.tape import atoms_in
from solvers.nonsmooth.model import Constraint, Model, linear_rows, move_to_bounds

FORMAT = "nonsmooth/1"
MOST_VARIABLES = 5000
MOST_CONSTRAINTS = 5000
"""Texts in subject_to, each of which may hold a vector of rows."""
_LARGEST_BOUND = 1e20
_OPTIONAL = ("name", "description", "data", "minimize", "maximize", "subject_to", "prefer")


def read_model(file: Source) -> Model:
    """Raises InputError, with the line and the character, for a model that cannot be solved."""
    file = InputFile.of(file)
    root = read_json(file)
    root["format"].choice("format", [FORMAT])
    root.expect_keys(["format", "variables"], _OPTIONAL)
    data = {name: _data(name, node) for name, node in _entries(root.get("data"))}
    declared = _Variables(root["variables"], data)
    names = {name: Expression(values) for name, values in data.items()}
    names |= {v.name: Expression.of_node(v, v.shape) for v in declared.variables}
    compiler = Compiler(names)

    # Constraints come first, because the bounds among them tell the signs of terms.
    stated = [(node, row) for node in _texts(root) for row in _rows(node, compiler, declared)]
    sign, goal = _goal(root)
    objective = _scalar(goal, compiler).scaled(sign)
    preferred = root.get("prefer")
    constraints = [row for _, row in stated]
    for expression in (objective, *(row.excess for _, row in stated)):
        constraints += _implied(expression)
    model = Model(
        name=root["name"].text() if root.get("name") else file.name,
        variables=declared.variables,
        lower=declared.lower,
        upper=declared.upper,
        integer=declared.integer,
        start=declared.start,
        sign=sign,
        objective=objective,
        constraints=constraints,
        preference=None if preferred is None else _scalar(preferred, compiler),
        data=data,
    )
    culprit = next((node for node, row in stated if not row.is_convex), goal)
    _check_class(model, culprit if objective.is_convex else goal, preferred)
    return model


class _Variables:
    """`lower` and `upper` are as declared. Each Variable's own are views of tighter copies."""

    def __init__(self, node: Node, data: Mapping[str, Floats]) -> None:
        entries = _entries(node)
        if not entries:
            raise node.error("at least one variable is needed")
        shapes = [_shape(name, entry, data) for name, entry in entries]
        sizes = [math.prod(shape) for shape in shapes]
        if sum(sizes) > MOST_VARIABLES:
            raise _as_limit(node.error(f"a model may have at most {MOST_VARIABLES:,} variables"))
        columns = [_settings(entry, size) for (_, entry), size in zip(entries, sizes, strict=True)]
        self.lower, self.upper, self.start, whole = map(np.concatenate, zip(*columns, strict=True))
        self.integer = whole > 0
        self._tight = self.lower.copy(), self.upper.copy()
        self.variables, first = [], 0
        for (name, _), shape, size in zip(entries, shapes, sizes, strict=True):
            lower, upper = (limits[first : first + size] for limits in self._tight)
            self.variables.append(Variable(name, shape, first, lower, upper))
            first += size

    def tighten(self, row: Constraint) -> None:
        if row.excess.is_affine and len(row.excess.terms) == 1:
            move_to_bounds(*linear_rows([row], len(self.lower)), *self._tight)


def _entries(node: Node | None) -> list[tuple[str, Node]]:
    entries = [] if node is None else node.items()
    for name, entry in entries:
        if not NAME.fullmatch(name):
            raise entry.error("a name must be letters, digits and _, and not begin with a digit")
    return entries


def _data(name: str, node: Node) -> Floats:
    values = node.array()
    if values.ndim > 2 or not values.size:
        raise node.error("data must be a number, a list of numbers, or a list of such lists")
    return values


def _shape(name: str, node: Node, data: Mapping[str, Floats]) -> tuple[int, ...]:
    node.expect_keys([], ["size", "lower", "upper", "integer", "start"])
    if name in data:
        raise node.error(f"{quoted(name)} is the name of data too")
    if (size := node.get("size")) is None:
        return ()
    if size.integer() < 1:
        raise size.error("a size must be at least 1")
    return (size.integer(),)


def _settings(node: Node, size: int) -> tuple[Floats, Floats, Floats, Floats]:
    lower, upper = _numbers(node, "lower", size, -math.inf), _numbers(node, "upper", size, math.inf)
    lower[lower <= -_LARGEST_BOUND], upper[upper >= _LARGEST_BOUND] = -math.inf, math.inf
    if (crossed := np.flatnonzero(lower > upper)).size:
        raise node.error(f"lower ({lower[crossed[0]]:g}) is above upper ({upper[crossed[0]]:g})")
    start = np.clip(_numbers(node, "start", size, 0.0), lower, upper)
    if not np.abs(start).max() < _LARGEST_BOUND:
        raise node.error(f"its start and its values must be smaller than {_LARGEST_BOUND:g}")
    whole = node.get("integer")
    return lower, upper, start, np.full(size, float(whole is not None and whole.boolean()))


def _numbers(parent: Node, key: str, size: int, default: float) -> Floats:
    """One number for all entries, or a list with one each. null takes the default."""
    if (node := parent.get(key)) is None:
        return np.full(size, default)
    if not isinstance(node.value, list):
        return np.full(size, node.number(infinite=True))
    if len(node.value) != size:
        raise node.error(f"expected one number or a list of {size}, found {len(node.value)}")
    return np.array(
        [default if e.value is None else e.number(infinite=True) for e in node.elements()]
    )


def _texts(root: Node) -> list[Node]:
    if (node := root.get("subject_to")) is None:
        return []
    texts = [node] if isinstance(node.value, str) else node.elements()
    if len(texts) > MOST_CONSTRAINTS:
        message = f"at most {MOST_CONSTRAINTS:,} constraints, each of which may be a vector"
        raise _as_limit(node.error(message))
    return texts


def _goal(root: Node) -> tuple[float, Node]:
    lowest, highest = root.get("minimize"), root.get("maximize")
    if lowest is not None and highest is None:
        return 1.0, lowest
    if highest is not None and lowest is None:
        return -1.0, highest
    raise root.error("give exactly one of 'minimize' and 'maximize'")


def _scalar(node: Node, compiler: Compiler) -> Expression:
    with _located(node):
        value = compiler.expression(node.text())
    if value.size != 1:
        raise node.error(f"it must be one number, but is {described(value.shape)}; use sum or max")
    return value.summed()


def _rows(node: Node, compiler: Compiler, declared: _Variables) -> list[Constraint]:
    with _located(node):
        rows = [Constraint(node.text(), *pair) for pair in compiler.comparisons(node.text())]
    for row in rows:
        declared.tighten(row)
    return rows


def _implied(expression: Expression) -> list[Constraint]:
    text = "the argument of a logarithm, root or divisor must not be negative"
    return [
        Constraint(text, -atom.arguments[0], implied=True)
        for atom in atoms_in(expression)
        if isinstance(atom, Smooth) and atom.curve.one_sided
    ]


def _check_class(model: Model, culprit: Node, preferred: Node | None) -> None:
    if not model.is_convex and (model.integer.any() or preferred is not None):
        needs = "integer variables need" if model.integer.any() else "'prefer' needs"
        raise culprit.error(
            f"{quoted(culprit.value)} makes the model nonconvex, but {needs} a convex one"
        )
    if preferred is not None and model.preference and not model.preference.is_convex:
        raise preferred.error(f"{quoted(preferred.value)} must be convex")


@contextmanager
def _located(node: Node) -> Iterator[None]:
    try:
        yield
    except ExpressionError as fault:
        position = fault.position or 0
        place = f"at character {position + 1}"
        if not fault.message.startswith("in "):
            text = node.text()
            marked = f"{text[max(0, position - 20) : position]}▸{text[position : position + 20]}"
            place += f" ({quoted(marked)})"
        error = node.error(f"{place}: {fault.message}")
        raise _as_limit(error) if fault.too_large else error from None


def _as_limit(error: InputError) -> LimitError:
    return LimitError(error.message, file=error.file, line=error.line)

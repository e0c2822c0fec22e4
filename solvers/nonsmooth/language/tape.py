"""Values of an expression by a pass over its atoms, and subgradients by a pass back."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.nonsmooth.language import maps
from solvers.nonsmooth.language.atoms import Atom, Local, Smooth
from solvers.nonsmooth.language.expression import Expression, Node, Variable
from solvers.nonsmooth.language.maps import Map

Choice = Mapping[Atom, Mapping[int, int]]
"""The smooth piece to follow, for some entries of some atoms."""


@dataclass
class Frame:
    """An evaluation: the expression's entries, and what its derivative needs."""

    values: Floats = field(default_factory=lambda: np.zeros(0))
    inputs: dict[Atom, list[Floats]] = field(default_factory=dict)
    atoms: dict[Atom, Local] = field(default_factory=dict)


class Tape:
    def __init__(self, expression: Expression, size: int) -> None:
        """`size` is the number of all the model's variables."""
        self.expression, self.size = expression, size
        self.atoms = atoms_in(expression)
        self.can_be_steep = any(isinstance(a, Smooth) and a.curve.gentle for a in self.atoms)

    def at(self, x: Floats, cap: float = math.inf, choice: Choice | None = None) -> Frame:
        """With a cap, each atom follows its tangent where it is steeper, so all is finite.

        A convex expression then stays convex, and nowhere exceeds the true one.
        """
        frame, known = Frame(), dict[Node, Floats]()
        with np.errstate(all="ignore"):
            for atom in self.atoms:
                inputs = frame.inputs[atom] = [_value(u, x, known) for u in atom.arguments]
                frame.atoms[atom] = atom.at(inputs, cap, choice.get(atom, {}) if choice else {})
                known[atom] = frame.atoms[atom].value
            frame.values = _value(self.expression, x, known)
        return frame

    def slopes(self, frame: Frame, rows: Indices | None = None) -> Map:
        """A subgradient of each entry, or of those in `rows`."""
        adjoints = {
            node: weights if rows is None else maps.chosen_rows(weights, rows)
            for node, weights in self.expression.terms.items()
        }
        for atom in reversed(self.atoms):
            adjoint = adjoints.pop(atom)
            for argument, local in zip(atom.arguments, frame.atoms[atom].derivatives, strict=True):
                inner = maps.composed(adjoint, local)
                for node, weights in argument.terms.items():
                    share = maps.composed(inner, weights)
                    adjoints[node] = (
                        maps.added(adjoints[node], share) if node in adjoints else share
                    )
        blocks = [(0, node.first, s) for node, s in adjoints.items() if isinstance(node, Variable)]
        return maps.placed(blocks, (self.expression.size if rows is None else len(rows), self.size))

    def far_slopes(self, ray: Floats) -> Floats:
        """For a convex expression, an upper limit on each entry's slope anywhere along the ray."""
        known = dict[Node, Floats]()
        with np.errstate(all="ignore"):
            for atom in self.atoms:
                known[atom] = atom.far_slope([_slope(u, ray, known) for u in atom.arguments])
            return _slope(self.expression, ray, known)

    def choices(self, frame: Frame, margin: float, most: int) -> tuple[list[Choice], bool]:
        """The smooth pieces that meet near the frame's point, and whether those are all.

        Past `most` combinations, it varies one kink at a time.
        """
        kinks = [
            [(atom, entry, piece) for piece in pieces]
            for atom in self.atoms
            for entry, pieces in atom.ties(frame.inputs[atom], margin).items()
        ]
        if not kinks:
            return [], True
        few = len(kinks) < most and math.prod(map(len, kinks)) <= most
        single = ((option,) for kink in kinks for option in kink)
        combinations: Iterator = itertools.product(*kinks) if few else single
        choices: list[Choice] = []
        for combination in itertools.islice(combinations, most):
            choice: dict[Atom, dict[int, int]] = {}
            for atom, entry, piece in combination:
                choice.setdefault(atom, {})[entry] = piece
            choices.append(choice)
        return choices, few and all(kink[0][0].is_finite_maximum for kink in kinks)


def atoms_in(expression: Expression) -> list[Atom]:
    """Each after the atoms of its arguments."""
    found, waiting = set[Atom](), [expression]
    while waiting:
        for node in waiting.pop().terms:
            if isinstance(node, Atom) and node not in found:
                found.add(node)
                waiting += node.arguments
    return sorted(found, key=lambda atom: atom.serial)


def _value(expression: Expression, x: Floats, known: Mapping[Node, Floats]) -> Floats:
    total = expression.constant.ravel()
    for node, weights in expression.terms.items():
        if isinstance(node, Variable):
            total = total + maps.applied(weights, x[node.places])
        else:
            total = total + _weighted(weights, known[node])
    return total


def _slope(expression: Expression, ray: Floats, known: Mapping[Node, Floats]) -> Floats:
    """Like a value with no constant. What cancels to within rounding is exactly zero."""
    total = noise = np.zeros(expression.size)
    for node, weights in expression.terms.items():
        vector = ray[node.places] if isinstance(node, Variable) else known[node]
        total = total + _weighted(weights, vector)
        noise = noise + maps.applied(abs(weights), np.where(np.isfinite(vector), np.abs(vector), 0))
    return np.where(np.abs(total) <= 1e-13 * noise, 0.0, total)


def _weighted(weights: Map, vector: Floats) -> Floats:
    if np.isfinite(vector).all():
        return maps.applied(weights, vector)
    vector = np.where(np.isnan(vector), math.inf, vector)
    rising, falling = maps.positive_part(weights), maps.positive_part(-weights)
    return maps.reach(rising, vector) - maps.reach(falling, vector)

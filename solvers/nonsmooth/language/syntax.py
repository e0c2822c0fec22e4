"""Turns an expression's text into a tree. Nothing in the text is ever run."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from solvers.core.errors import quoted

MOST_CHARACTERS = 200_000
MOST_DEPTH = 50
COMPARISONS = ("<=", ">=", "==")
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[<>=]=|\S))"
)
_TYPOGRAPHIC = {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "·": "*", "≤": "<=", "≥": ">="}
_HINTS = {
    "^": "write a power with **",
    "=": "write an equation with ==, and arguments without names",
    "<": "write <=, since a strict limit has no best point",
    ">": "write >=, since a strict limit has no best point",
    ".": "there are no attributes; for A.T @ x write x @ A",
    "|": "write abs(...)",
    ",": "the decimal mark is a point",
    **dict.fromkeys(COMPARISONS, "a comparison belongs in subject_to, outside any bracket"),
}


class ExpressionError(Exception):
    """`position` counts characters from 0. It is None until a caller knows the term at fault."""

    def __init__(
        self, message: str, position: int | None = None, *, too_large: bool = False
    ) -> None:
        super().__init__(message)
        self.message, self.position, self.too_large = message, position, too_large


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Tree:
    """`kind` is number, name, call, list, index, slice, absent, negate, power, sum, product or
    comparison. The last three are flat chains, with `signs[i]` between parts i and i + 1."""

    kind: str
    start: int
    end: int
    parts: tuple[Tree, ...] = ()
    text: str = ""
    signs: tuple[str, ...] = ()


def parse(text: str, *, comparison: bool = False) -> Tree:
    """Precedence is Python's, so -x**2 is -(x**2)."""
    if len(text) > MOST_CHARACTERS:
        message = f"an expression may have at most {MOST_CHARACTERS:,} characters"
        raise ExpressionError(message, MOST_CHARACTERS, too_large=True)
    parser = _Parser(text)
    tree = parser.chain("comparison", COMPARISONS, parser.sum) if comparison else parser.sum()
    parser.expect("", "an operator or the end")
    if comparison and tree.kind != "comparison":
        raise ExpressionError("a constraint needs <=, >= or ==", len(text))
    return tree


class _Parser:
    def __init__(self, text: str) -> None:
        found = [(str(m.lastgroup), m) for m in _TOKEN.finditer(text.rstrip())]
        tokens = [Token(k, _TYPOGRAPHIC.get(m[k], m[k]), *m.span(k)) for k, m in found]
        self._tokens = [Token("end", "", len(text), len(text)), *reversed(tokens)]
        self._depth = 0

    @property
    def _next(self) -> Token:
        return self._tokens[-1]

    def expect(self, text: str, wanted: str) -> Token:
        if self._next.text != text:
            raise self._unexpected(wanted, after_operand=True)
        return self._tokens.pop()

    def chain(self, kind: str, signs: tuple[str, ...], operand: Callable[[], Tree]) -> Tree:
        parts, between = [operand()], []
        while self._next.text in signs:
            between.append(self._tokens.pop().text)
            parts.append(operand())
        if not between:
            return parts[0]
        return Tree(kind, parts[0].start, parts[-1].end, tuple(parts), signs=tuple(between))

    def sum(self) -> Tree:
        return self.chain("sum", ("+", "-"), self._product)

    def _product(self) -> Tree:
        return self.chain("product", ("*", "/", "@"), self._signed)

    def _signed(self) -> Tree:
        outer = self._depth
        self._descend()
        if self._next.text in ("+", "-"):
            sign, tree = self._tokens.pop(), self._signed()
            tree = tree if sign.text == "+" else Tree("negate", sign.start, tree.end, (tree,))
        else:
            tree = self._indexed()
            if self._next.text == "**":
                self._tokens.pop()
                exponent = self._signed()
                tree = Tree("power", tree.start, exponent.end, (tree, exponent))
        self._depth = outer
        return tree

    def _indexed(self) -> Tree:
        tree = self._operand()
        while self._next.text == "[":
            self._descend()
            indices, end = self._listed("]", self._index)
            tree = Tree("index", tree.start, end, (tree, *indices))
        return tree

    def _operand(self) -> Tree:
        token = self._next
        if token.text == "(":
            self._tokens.pop()
            inner = self.sum()
            return Tree("sum", token.start, self.expect(")", "')'").end, (inner,))
        if token.text == "[":
            entries, end = self._listed("]", self.sum)
            return Tree("list", token.start, end, entries)
        if token.kind not in ("number", "name"):
            raise self._unexpected("a number, a name or '('")
        self._tokens.pop()
        if token.kind == "name" and self._next.text == "(":
            if self._tokens[-2].text in "'\"" and self._tokens[-2].text:
                raise ExpressionError(f"{quoted(token.text)} cannot be called on text", token.start)
            arguments, end = self._listed(")", self.sum)
            return Tree("call", token.start, end, arguments, token.text)
        return Tree(token.kind, token.start, token.end, text=token.text)

    def _index(self) -> Tree:
        def limit() -> Tree:
            at = self._next.start
            return Tree("absent", at, at) if self._next.text in (":", ",", "]") else self.sum()

        tree = self.chain("slice", (":",), limit)
        if tree.kind == "absent" or len(tree.signs) > 2 * (tree.kind == "slice") > 0:
            raise ExpressionError("expected an index, or start:stop:step", tree.start)
        return tree

    def _listed(self, closing: str, entry: Callable[[], Tree]) -> tuple[tuple[Tree, ...], int]:
        self._tokens.pop()
        entries = [entry()]
        while self._next.text == ",":
            self._tokens.pop()
            entries.append(entry())
        return tuple(entries), self.expect(closing, f"',' or '{closing}'").end

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            message = f"nested more than {MOST_DEPTH} levels deep"
            raise ExpressionError(message, self._next.start, too_large=True)

    def _unexpected(self, wanted: str, *, after_operand: bool = False) -> ExpressionError:
        token = self._next
        hint = _HINTS.get(token.text)
        if after_operand and (token.kind in ("name", "number") or token.text == "("):
            hint = "write a product with *"
        found = quoted(token.text) if token.text else "the end"
        message = f"expected {wanted}, found {found}" + (f"; {hint}" if hint else "")
        return ExpressionError(message, token.start)

"""The LP format of CPLEX, as modelling tools and solvers write it."""

from __future__ import annotations

import math

from solvers.core.errors import quoted, unknown_name
from solvers.core.files import InputFile
from solvers.core.formats.cards import INFINITE, LARGEST_COEFFICIENT, cut_short, too_large
from solvers.core.formats.draft import Draft
from solvers.core.formats.linear_model import LinearModel
from solvers.core.formats.lp_tokens import Part, Tokens, split_parts
from solvers.core.monitor import Monitor

_AT_MOST, _EQUAL, _AT_LEAST = -1, 0, 1


def parse_lp(file: InputFile, text: str, monitor: Monitor) -> LinearModel:
    parts = split_parts(file, text)
    _check_layout(file, text, parts)
    reader = _Reader(file)
    steps = {
        "minimize": reader.objective,
        "maximize": reader.objective,
        "constraints": reader.constraints,
        "bounds": reader.bounds,
        "general": reader.integers,
        "binary": reader.integers,
    }
    for part in parts:
        if part.key in steps:
            steps[part.key](part, Tokens(file, part))
    model = reader.finish()
    for warning in reader.draft.warnings:
        monitor.warn(f"{file.name}: {warning}")
    return model


def _check_layout(file: InputFile, text: str, parts: list[Part]) -> None:
    ends = [position for position, part in enumerate(parts) if part.key == "end"]
    if not ends and parts[0].lines and parts[0].lines[-1][1].rstrip().endswith(";"):
        message = "this is the LP format of lp_solve; write the CPLEX LP format, or MPS"
        raise file.error(message, parts[0].line)
    if not ends:
        raise cut_short(file, text, "End")
    later = parts[ends[0]].lines + [(part.line, part.title) for part in parts[ends[0] + 1 :]]
    if later:
        raise file.error(f"{quoted(later[0][1])} stands after End", later[0][0])
    for part in parts:
        if part.key == "unsupported" and part.lines:
            raise file.error(f"the section {quoted(part.title)} is not supported", part.line)


class _Reader:
    def __init__(self, file: InputFile) -> None:
        self.file = file
        self.draft = Draft(file)
        self.binary: set[int] = set()

    def objective(self, part: Part, tokens: Tokens) -> None:
        draft = self.draft
        draft.sign = -1.0 if part.key == "maximize" else 1.0
        if tokens.next.kind == "label":
            draft.objective_name = tokens.take().text
        if tokens.next.text.lower() == "multi":
            raise self.file.error("several objectives are not supported", part.line)
        draft.costs, draft.offset = self._sum(tokens, INFINITE)
        if tokens.next.kind != "end":
            raise tokens.expected("+, - or Subject To")
        if not math.isfinite(draft.offset):
            raise self.file.error(too_large(draft.offset, INFINITE), part.line)

    def constraints(self, part: Part, tokens: Tokens) -> None:
        while tokens.next.kind != "end":
            line = tokens.next.line
            name = tokens.take().text if tokens.next.kind == "label" else self._unused_name()
            terms, limits = self._comparison(tokens)
            row = self.draft.add_row(name, line)
            for column, value in terms.items():
                self.draft.add_coefficient(row, column, value, line)
            lower, upper = limits.get(_AT_LEAST, -math.inf), limits.get(_AT_MOST, math.inf)
            self.draft.limit_row(row, lower, upper, list(limits.values())[-1], line)
            if tokens.next.line == tokens.last.line and tokens.next.kind not in ("label", "end"):
                raise tokens.expected("the row to end with its right-hand side, a number")

    def bounds(self, part: Part, tokens: Tokens) -> None:
        while tokens.next.kind != "end":
            limits: dict[int, float] = {}
            if tokens.next.kind != "name":
                value = self._constant(tokens)
                limits |= _limits(-self._relation(tokens), value)
            if tokens.next.kind != "name":
                raise tokens.expected("a variable")
            _, name, line = tokens.take()
            if not limits and tokens.next.text.lower() == "free":
                tokens.take()
                limits = {_AT_LEAST: -math.inf, _AT_MOST: math.inf}
            elif not limits or tokens.next.kind == "relation":
                limits |= _limits(self._relation(tokens), self._constant(tokens))
            self.draft.bound(self._listed(name), limits.get(_AT_LEAST), limits.get(_AT_MOST), line)

    def integers(self, part: Part, tokens: Tokens) -> None:
        while tokens.next.kind != "end":
            if tokens.next.kind != "name":
                raise tokens.expected("a variable")
            column = self._listed(tokens.take().text)
            self.draft.integers.add(column)
            if part.key == "binary":
                self.binary.add(column)

    def finish(self) -> LinearModel:
        draft = self.draft
        for column in self.binary:
            draft.lower[column] = max(draft.lower.get(column, 0.0), 0.0)
            draft.upper[column] = min(draft.upper.get(column, 1.0), 1.0)
        negative = [j for j, upper in draft.upper.items() if upper < 0 and j not in draft.lower]
        draft.warn_about(negative, "a negative upper bound conflicts with the lower bound of 0")
        return draft.model()

    def _listed(self, name: str) -> int:
        """A variable met only here is legal, but more often a slip of the pen."""
        if name not in self.draft.columns and len(self.draft.warnings) < 3:
            slip = unknown_name("variable", name, self.draft.columns)
            self.draft.warnings.append(f"a bound or type is given for what no row holds: {slip}")
        return self.draft.column(name)

    def _comparison(self, tokens: Tokens) -> tuple[dict[int, float], dict[int, float]]:
        """`terms <= 4`, `1 <= terms` or `1 <= terms <= 4`: the terms, and their limits."""
        terms, constant = self._sum(tokens, LARGEST_COEFFICIENT)
        relation = self._relation(tokens)
        if terms:
            return terms, _limits(relation, self._constant(tokens) - constant)
        terms, inner = self._sum(tokens, LARGEST_COEFFICIENT, one_line=True)
        if not terms:
            return terms, _limits(relation, inner - constant)
        limits = _limits(-relation, constant - inner)
        if tokens.next.kind == "relation":
            if self._relation(tokens) != relation or relation == _EQUAL:
                raise self.file.error("a range needs two <= or two >=", tokens.last.line)
            limits |= _limits(relation, self._constant(tokens) - inner)
        return terms, limits

    def _sum(
        self, tokens: Tokens, largest: float, one_line: bool = False
    ) -> tuple[dict[int, float], float]:
        """The coefficients by column, and the constant.

        With `one_line`, a number that ends its line before any variable ends the sum.
        """
        terms: dict[int, float] = {}
        constant, first = 0.0, True
        while tokens.next.kind == "sign" or (first and tokens.next.kind in ("number", "name")):
            first, value = False, self._sign(tokens)
            if tokens.next.kind == "number":
                value *= _value(tokens.take().text)
                if one_line and not terms and tokens.next.line != tokens.last.line:
                    return terms, constant + value
                if tokens.next.text == "*":
                    tokens.take()
                elif tokens.next.kind != "name":
                    constant += value
                    continue
            if tokens.next.kind != "name":
                raise tokens.expected("a number or a variable")
            if not abs(value) < largest:
                raise self.file.error(too_large(value, largest), tokens.next.line)
            column = self.draft.column(tokens.take().text)
            terms[column] = terms.get(column, 0.0) + value
        return terms, constant

    def _sign(self, tokens: Tokens) -> float:
        sign = 1.0
        while tokens.next.kind == "sign":
            sign *= 1.0 if tokens.take().text == "+" else -1.0
        return sign

    def _constant(self, tokens: Tokens) -> float:
        sign = self._sign(tokens)
        if tokens.next.kind != "number":
            raise tokens.expected("a number")
        return sign * _value(tokens.take().text)

    def _relation(self, tokens: Tokens) -> int:
        if tokens.next.kind != "relation":
            raise tokens.expected("+, -, <=, >= or =")
        text = tokens.take().text
        if "<" in text or text == "≤":
            return _AT_MOST
        return _AT_LEAST if ">" in text or text == "≥" else _EQUAL

    def _unused_name(self) -> str:
        name = f"R{len(self.draft.rows) + 1}"
        while name in self.draft.rows:
            name += "_"
        return name


def _value(text: str) -> float:
    value = float(text)
    return value if value < INFINITE else math.inf


def _limits(relation: int, value: float) -> dict[int, float]:
    return {_AT_LEAST: value, _AT_MOST: value} if relation == _EQUAL else {relation: value}

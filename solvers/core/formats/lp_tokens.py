"""The sections and tokens of an LP file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from solvers.core.errors import InputError, quoted
from solvers.core.files import InputFile

_HEADERS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|s\.t\.?|st\.?",
    "bounds": r"bounds?",
    "unsupported": r"general\s+constraints?|gencons|semi(?:s|-continuous|\s+continuous)?|sos[12]?"
    r"|lazy\s+constraints|user\s+cuts|pwl(?:obj)?|scenario",
    "general": r"gen(?:erals?)?|int(?:egers?)?",
    "binary": r"bin(?:ary|aries)?",
    "end": r"end",
}
_HEADER = re.compile(
    r"\s*(?:"
    + "|".join(f"(?P<{key}>{words})" for key, words in _HEADERS.items())
    + r")(?=[\s:]|$)",
    re.IGNORECASE,
)
_SHORT = ("gen", "int", "bin", "st", "sos", "semi", "pwl")
_LABEL = re.compile(r"\s*([^\s:<>=]++)\s*:")
_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
    r"|(?P<other>->|[\[\]^*:])"
    r"|(?P<sign>[+\-\u2212])"
    r"|(?P<relation>[<>]=?|=[<>=]?|[≤≥])"
    r"|(?P<name>(?:[^\s+\-\u2212<>=≤≥:*^\[\]]++|\[[^\s\[\]]*+\])++)(?P<label>\s*:)?"
)


class Token(NamedTuple):
    kind: str
    text: str
    line: int


@dataclass
class Part:
    """One section. `title` is its header as written."""

    key: str
    title: str
    line: int
    lines: list[tuple[int, str]] = field(default_factory=list)


def opens_like_lp(text: str) -> bool:
    first = re.search(r"^[^\S\n]*+[^\s\\].*", text, re.MULTILINE)
    header = _HEADER.match(first[0].partition("\\")[0]) if first else None
    return header is not None and header.lastgroup in ("minimize", "maximize")


def split_parts(file: InputFile, text: str) -> list[Part]:
    parts: list[Part] = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("\\")[0]
        if not line or line.isspace():
            continue
        header = _HEADER.match(line)
        if header and _is_header(header, line, parts):
            parts.append(Part(header.lastgroup or "", header[0].strip(), number))
            line = line[header.end() :].strip().removeprefix(":")
        if not parts:
            raise file.error(f"expected Minimize or Maximize, but found {quoted(line)}", number)
        if line:
            parts[-1].lines.append((number, line))
    return parts


def _is_header(header: re.Match[str], line: str, parts: list[Part]) -> bool:
    """Keywords are not reserved: `bin: x >= 1` is a row, and `st <= 4` a bound."""
    if header.lastgroup in ("minimize", "maximize") or not parts:
        return not parts and header.lastgroup in ("minimize", "maximize")
    rest = line[header.end() :].strip()
    if header.lastgroup == "constraints":
        return len(parts) == 1 and not rest.startswith(("+", "-"))
    if not rest:
        # Writers that indent their variables do not indent their headers. PuLP indents neither,
        # but spells its headers out.
        word = header[0].strip()
        out_of_style = word.lower() in _SHORT and parts[-1].title.lower() not in _SHORT
        return not ((line[0].isspace() or out_of_style) and _is_listed_variable(word, parts))
    return not line[0].isspace() and rest[0] not in ":+-<>=" and rest.lower() != "free"


def _is_listed_variable(word: str, parts: list[Part]) -> bool:
    if parts[-1].key not in ("general", "binary"):
        return False
    return any(word in line.split() for part in parts[:2] for _, line in part.lines)


class Tokens:
    """The tokens of one section, with one of look-ahead."""

    def __init__(self, file: InputFile, part: Part) -> None:
        self.file = file
        self._stream = _tokens(part)
        self._end = Token("end", "", part.lines[-1][0] if part.lines else part.line)
        self.last = self._end
        self.next = next(self._stream, self._end)

    def take(self) -> Token:
        self.last, self.next = self.next, next(self._stream, self._end)
        return self.last

    def expected(self, what: str) -> InputError:
        token = self.next
        if token.text in ("[", "^"):
            return self.file.error("quadratic terms are not supported", token.line)
        if token.text == "->":
            return self.file.error("indicator constraints are not supported", token.line)
        found = quoted(token.text) if token.text else "the end of the section"
        hint = "; write a decimal point, not a comma" if token.text.startswith(",") else ""
        return self.file.error(f"expected {what}, but found {found}{hint}", token.line)


def _tokens(part: Part) -> Iterator[Token]:
    for number, line in part.lines:
        start = 0
        if ":" in line and (label := _LABEL.match(line)):
            yield Token("label", label[1], number)
            start = label.end()
        for match in _TOKEN.finditer(line, start):
            kind = match.lastgroup or ""
            text = match["name"] if kind == "label" else match[0]
            if kind == "name" and text.lower() in ("inf", "infinity"):
                kind = "number"
            elif kind == "name" and text[0] in ",.;":
                kind = "other"
            yield Token(kind, text, number)

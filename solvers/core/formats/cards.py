"""The layout that MPS and SMPS files share: section headers, and lines of fields below them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from solvers.core.errors import InputError, LimitError, quoted, unknown_name
from solvers.core.files import InputFile
from solvers.core.text import decode

MOST_MODEL_BYTES = 2**29
INFINITE = 1e20
"""A bound or right-hand side of this size or more stands for no limit."""
LARGEST_COEFFICIENT = 1e15

SENSES = {
    start + ending: sign
    for start, sign in (("MIN", 1.0), ("MAX", -1.0))
    for ending in ("", "IMIZE", "IMISE", "IMUM")
}
_KEYWORDS = (
    "NAME|OBJSENSE?|OBJNAME|ROWS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA|TIME|PERIODS|STOCH|INDEP|BLOCKS"
    "|SCENARIOS|SOS|QUADOBJ|QMATRIX|QSECTION|QCMATRIX|CSECTION|INDICATORS|LAZYCONS|USERCUTS"
    "|CHANCE|ICC|NODES|DISTRIB|SIMPLE|ROBUST|PLINQUAD"
)
_MODIFIERS = "DISCRETE|NORMAL|UNIFORM|ADD|MULTIPLY|REPLACE|IMPLICIT|EXPLICIT|LP|M[AI][XN][A-Z]*"
_KEYWORD = re.compile(_KEYWORDS, re.IGNORECASE)
_FIRST_CARD = re.compile(r"^[^\S\n]*+[^\s*].*", re.MULTILINE)
_MAYBE_HEADER = re.compile(
    rf"\n(?:[^\s*].*|[^\S\n]++(?=[A-Z]++(?:[^\S\n]++(?:{_MODIFIERS}))*+[^\S\n]*+$).*)",
    re.IGNORECASE | re.MULTILINE,
)
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = re.compile(r" .{2} .{8}  .{8}  .{12}   .{8}  .{12}")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?", re.IGNORECASE)

Card = tuple[int, list[str]]
"""A line's number and its fields."""


@dataclass(frozen=True)
class Section:
    """`body` starts with the end of the header's line. `fixed` lets names hold spaces."""

    file: InputFile
    keyword: str
    arguments: list[str]
    line: int
    body: str = field(repr=False)
    fixed: bool = False

    def cards(self) -> Iterator[Card]:
        return self.cards_in(self.body, self.line)

    def cards_in(self, text: str, first_line: int) -> Iterator[Card]:
        split = _fixed_fields if self.fixed else str.split
        for number, line in enumerate(text.split("\n"), first_line):
            fields = split(line)
            if fields and line[0] != "*" and fields[0] != "*":
                yield number, fields

    def number(self, text: str, line: int, limit: float | None = None) -> float:
        """A number below `limit` in size. With no limit, a huge one counts as infinite."""
        try:
            value = math.nan if "_" in text else float(text)
        except ValueError:
            plain = text.replace("\u2212", "-").upper()
            value = float(plain.replace("D", "E")) if _NUMBER.fullmatch(plain) else math.nan
        if abs(value) < (limit or INFINITE):
            return value
        if math.isnan(value):
            hint = "; write a decimal point, and no thousands separator" if "," in text else ""
            raise self.file.error(f"expected a number, but found {quoted(text)}{hint}", line)
        if limit:
            raise self.file.error(too_large(text, limit), line)
        return math.copysign(math.inf, value)

    def malformed(self, card: Card, expected: str) -> InputError:
        line, fields = card
        found = quoted(" ".join(fields))
        return self.file.error(f"expected {expected} in {self.keyword}, but found {found}", line)

    def unsupported(self, supported: tuple[str, ...]) -> InputError:
        if _KEYWORD.fullmatch(self.keyword):
            message = f"the section {self.keyword} is not supported here"
        else:
            message = f"not supported: {unknown_name('section', self.keyword, supported)}"
        return self.file.error(message, self.line)

    def expect_empty(self) -> None:
        for card in self.cards():
            raise self.malformed(card, "the next section's header")


def too_large(text: object, limit: float) -> str:
    return f"{quoted(text)} is too large to compute with; keep it below {limit:g} in size"


def model_text(file: InputFile) -> str:
    if len(file.data) > MOST_MODEL_BYTES:
        limit = f"over the limit of {MOST_MODEL_BYTES // 2**20} MiB for a model file"
        raise LimitError(limit, file=file.name)
    return decode(file)


def split_sections(file: InputFile, text: str) -> tuple[list[Section], bool]:
    """The sections before ENDATA, and whether there is an ENDATA."""
    sections: list[Section] = []
    headers = list(_headers(text))
    if not headers:
        raise file.error("the file holds nothing but comments")
    line, counted = 1, 0
    ends = [header.start() for header in headers[1:]] + [len(text)]
    for header, end in zip(headers, ends, strict=True):
        line, counted = line + text.count("\n", counted, header.end()), header.end()
        keyword, *arguments = header[0].split()
        if sections and sections[-1].keyword == "ENDATA":
            message = f"{quoted(header[0].strip())} stands after ENDATA, where nothing is read"
            raise file.error(message, line)
        sections.append(Section(file, keyword.upper(), arguments, line, text[header.end() : end]))
    if sections[-1].keyword != "ENDATA":
        return sections, False
    for line, fields in sections.pop().cards():
        raise file.error(f"{quoted(' '.join(fields))} stands after ENDATA", line)
    return sections, True


def cut_short(file: InputFile, text: str, marker: str = "ENDATA") -> InputError:
    last_line = text.rstrip().count("\n") + 1
    return file.error(f"the file ends without {marker}, so it seems to be cut short", last_line)


def keywords_of(text: str) -> Iterator[str]:
    """The keyword of each section in turn."""
    return (header[0].split()[0].upper() for header in _headers(text))


def _headers(text: str) -> Iterator[re.Match[str]]:
    """Headers may be indented, and in free form data need not be."""
    first = _FIRST_CARD.search(text)
    if first is None:
        return
    yield first
    for match in _MAYBE_HEADER.finditer(text, first.end()):
        keyword, *rest = match[0].split()
        known = _KEYWORD.fullmatch(keyword) is not None
        if match[0][1].isspace():
            if known:
                yield match
        elif known:
            if len(rest) < 2 or not any(map(_NUMBER.fullmatch, rest)):
                yield match
        elif _is_foreign_header(keyword, rest):
            yield match


def _is_foreign_header(keyword: str, rest: list[str]) -> bool:
    """A word alone on its line. Any other unknown header fails as a line of data."""
    return not rest and keyword.isalpha() and keyword.upper() not in SENSES


def _fixed_fields(line: str) -> list[str]:
    if "\t" in line or not _FIXED_GAPS.match(line.ljust(61)):
        return line.split()
    return [text for start, end in _FIXED_FIELDS if (text := line[start:end].strip())]

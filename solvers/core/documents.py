"""JSON files, read with errors that give the line and the path of the value at fault."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, LimitError, quoted, unknown_name
from solvers.core.files import InputFile
from solvers.core.text import decode

MOST_BYTES = 256 * 2**20
MOST_DEPTH = 64

Path = tuple[str | int, ...]
_STRING = r'"[^"\\]*(?:\\.[^"\\]*)*"'
_TOKEN = re.compile(rf'{_STRING}|[\[\]{{}}]|[^\s,:\[\]{{}}"]+')
_HINTS = (
    (r"[“”\u2018\u2019']", 'JSON needs straight double quotation marks, "like this"'),
    (r"//|/\*|#", "JSON has no comments"),
    (r",?\s*[\]}]", "a comma before a closing bracket must go, and each bracket needs its match"),
    (r"True|False|None", "JSON writes true, false and null"),
    (r"\d", "a decimal mark must be a point, and a comma must separate values"),
)
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}:'))


@dataclass(slots=True)  # Not frozen, which would make each of many thousands slow to build.
class Node:
    """A value of a JSON document, which knows where it stands."""

    value: Any
    path: Path
    file: str
    source: str

    def error(self, message: str, key: str | int | None = None) -> InputError:
        """An error at this value, or at its entry `key`."""
        path = self.path if key is None else (*self.path, key)
        offset = next((at for found, at in _places(self.source) if found == path), 0)
        steps = (f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in self.path)
        where = repr("".join(steps).removeprefix("."))[1:-1]
        line = self.source.count("\n", 0, offset) + 1
        return InputError(f"{where}: {message}" if where else message, file=self.file, line=line)

    def __contains__(self, key: str) -> bool:
        return key in self._expect(dict, "an object")

    def __getitem__(self, key: str) -> Node:
        if key not in self:
            raise self.error(f"the key {quoted(key)} is missing")
        return self._child(key)

    def get(self, key: str) -> Node | None:
        """The entry, or None where it is missing or null."""
        return self._child(key) if key in self and self.value[key] is not None else None

    def expect_keys(self, required: Collection[str], optional: Collection[str] = ()) -> Node:
        """Refuses any other key, with the nearest known name, and any missing one."""
        for key in self._expect(dict, "an object"):
            if key not in required and key not in optional:
                raise self.error(unknown_name("key", key, [*required, *optional]), key)
        for key in required:
            if key not in self.value:
                self[key]
        return self

    def items(self) -> list[tuple[str, Node]]:
        return [(key, self._child(key)) for key in self._expect(dict, "an object")]

    def elements(self) -> list[Node]:
        return [self._child(index) for index in range(len(self._expect(list, "a list")))]

    def text(self) -> str:
        return str(self._expect(str, "text in quotation marks"))

    def boolean(self) -> bool:
        return bool(self._expect(bool, "true or false"))

    def choice(self, what: str, choices: Collection[str]) -> str:
        """One of the lower-case `choices`, written in any letter case."""
        chosen = self.text().strip().lower()
        if chosen not in choices:
            raise self.error(unknown_name(what, self.value, choices))
        return chosen

    def number(self, *, infinite: bool = False) -> float:
        if type(self.value) not in (int, float):
            raise self.error(f"expected a number, found {_described(self.value)}")
        value = float(self.value)
        if math.isnan(value) or (math.isinf(value) and not infinite):
            raise self.error(f"expected a finite number, found {value}")
        return value

    def integer(self) -> int:
        if not self.number().is_integer():
            raise self.error(f"expected a whole number, found {self.value}")
        return int(self.value)

    def array(self) -> Floats:
        """A number, or lists of finite numbers nested to one depth and length."""
        if not isinstance(self.value, list):
            return np.array(self.number())
        if set(map(type, self.value)) <= {int, float}:
            values = np.array(self.value, dtype=float)
            if np.isfinite(values).all():
                return values
        if len(self.path) > 16:
            raise self.error("lists are nested too deeply for an array")
        parts = [element.array() for element in self.elements()]
        for index, part in enumerate(parts):
            if part.shape != parts[0].shape:
                sizes = f"{part.size} numbers, but the first has {parts[0].size}"
                raise self.error(f"entry {index} differs in shape: it has {sizes}", index)
        return np.array(parts)

    def _child(self, key: str | int) -> Node:
        return Node(self.value[key], (*self.path, key), self.file, self.source)

    def _expect(self, sort: type, what: str) -> Any:
        if not isinstance(self.value, sort):
            raise self.error(f"expected {what}, found {_described(self.value)}")
        return self.value


def read_json(file: InputFile) -> Node:
    """The document's root. A key given twice is refused, since one value would be lost."""
    if len(file.data) > MOST_BYTES:
        raise LimitError(f"over the limit of {MOST_BYTES >> 20} MiB of JSON", file=file.name)
    source = decode(file)
    if "\xa0" in source:  # Text copied from a web page is indented with no-break spaces.
        source = re.sub(rf"({_STRING})|\xa0", lambda found: found[1] or " ", source)
    encoded = source.encode(errors="replace")
    skeleton = _skeleton(encoded)
    _check_depth(skeleton, file)
    sizes: list[int] = []

    def counted(entries: dict[str, Any]) -> dict[str, Any]:
        sizes.append(len(entries))
        return entries

    # A Python call for each number would take as long as all the rest.
    parse_int = _integer if b"0" * 19 in encoded.translate(_DIGITS_AS_ZERO) else None
    try:
        value = json.loads(source, object_hook=counted, parse_int=parse_int)
    except json.JSONDecodeError as error:
        raise file.error(_syntax_message(error), error.lineno) from None
    if sum(sizes) < skeleton.count(b":"):
        raise _doubled_key(source, file)
    return Node(value, (), file.name, source)


def _integer(digits: str) -> int | float:
    """A number of hundreds of digits becomes infinity here, not an OverflowError later."""
    return int(digits) if len(digits) < 19 else float(digits)


def _doubled_key(source: str, file: InputFile) -> InputError:
    seen: set[Path] = set()
    for path, offset in _places(source):
        if path in seen:
            line = source.count("\n", 0, offset) + 1
            return file.error(f"the key {quoted(path[-1])} appears twice", line)
        seen.add(path)
    return file.error("a key appears twice")


def _skeleton(encoded: bytes) -> bytes:
    """The brackets and colons that stand outside of strings."""
    if b"\\" in encoded:
        encoded = encoded.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = encoded.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    return b"".join(marks.split(b'"')[::2])


def _check_depth(skeleton: bytes, file: InputFile) -> None:
    codes = np.frombuffer(skeleton, np.uint8) | 32
    opens = codes[(codes == ord("{")) | (codes == ord("}"))] == ord("{")  # "[" | 32 is "{".
    if np.cumsum(np.where(opens, 1, -1)).max(initial=0) > MOST_DEPTH:
        raise LimitError(f"nested more than {MOST_DEPTH} levels deep", file=file.name)


def _syntax_message(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos :]
    if not rest.strip() or (error.msg.startswith("Unterminated") and "\n" not in rest.strip()):
        return "the JSON ends too early; is the file cut short?"
    if not error.doc.lstrip().startswith(("{", "[")):
        return "expected JSON, which begins with {"
    hint = next((f"; {hint}" for pattern, hint in _HINTS if re.match(pattern, rest)), "")
    return f"not valid JSON at column {error.colno}, near {quoted(rest[:20])}{hint}"


def _places(source: str) -> Iterator[tuple[Path, int]]:
    """Each value's path and offset. Slow, so only an error pays for it."""
    path: list[Any] = []  # An index for each open list; a key, or None, for each open object.
    for token in _TOKEN.finditer(source):
        text = token[0]
        if text in "]}":
            path.pop()
        elif path and path[-1] is None:
            path[-1] = json.loads(text)
            continue
        else:
            yield tuple(path), token.start()
            if text in "[{":
                path.append(0 if text == "[" else None)
                continue
        if path:
            path[-1] = path[-1] + 1 if isinstance(path[-1], int) else None


def _described(value: Any) -> str:
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "an object"
    return json.dumps(value)

"""Text as people save it, in any common encoding and with any line ending."""

from __future__ import annotations

import codecs
import re

from solvers.core.files import InputFile

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SIGNATURES = {
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"GIF87a": "a GIF picture",
    b"GIF89a": "a GIF picture",
    b"II*\x00": "a TIFF picture",
    b"MM\x00*": "a TIFF picture",
    b"%PDF": "a PDF document",
    b"PK\x03\x04": "a workbook or another Office document",
    b"\xd0\xcf\x11\xe0": "a workbook or another Office document",
    b"\x1f\x8b": "packed with gzip",
    b"{\\rtf": "a rich-text document",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 4096
_GUESS_SAMPLE = 2**20
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gbk"]
_STRAY = re.compile(r"[\udc80-\udcff]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4,}|(?:[\x81-\x9f][\x40-\xfc]){3,}")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def decode(file: InputFile) -> str:
    """The file's text, with "\\n" for each line ending.

    A byte-order mark decides; then UTF-16 by its zero bytes; then UTF-8. What remains is read as
    Windows-1252, unless it looks like another script. A wrong guess there alters only how names
    are spelled, never a number.
    """
    for signature, what in _SIGNATURES.items():
        if file.data.startswith(signature):
            raise file.error(f"expected text, but this is {what}")
    text = _characters(file).rstrip("\x00\x1a").replace("\ufeff", "")
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    if _CONTROLS.search(text, 0, _SAMPLE) or "\x00" in text:
        raise file.error("expected text, but this is binary data")
    if not text or text.isspace():
        raise file.error("the file is empty")
    return text


def _characters(file: InputFile) -> str:
    if encoding := _evident_encoding(file.data):
        try:
            return file.data.decode(encoding)
        except UnicodeDecodeError as error:
            line = file.data[: error.start].decode(encoding, "replace").count("\n") + 1
            name = encoding.upper().removesuffix("-SIG")
            raise file.error(f"the {name} text is damaged or cut short", line) from error
    if code_page := guessed_code_page(file):
        return file.data.decode(code_page, "replace")
    # Byte by byte, since one file may mix UTF-8 with a comment typed in an old editor.
    text = file.data.decode("utf-8", "surrogateescape")
    return text if text.isascii() else text.translate(_STRAY_BYTES)


def guessed_code_page(file: InputFile) -> str | None:
    """The likely code page of text in a script other than Latin, which only a guess can tell."""
    sample = file.data[:_GUESS_SAMPLE]
    if sample.isascii() or _CONTROLS.search(sample[:_SAMPLE].decode("latin-1")):
        return None
    text = sample.decode("utf-8", "surrogateescape")
    stray, runs = len(_STRAY.findall(text)), b" ".join(_FOREIGN_WORD.findall(sample))
    if stray < 3 or len(runs) < stray / 2 or 4 * stray < len(runs):
        return None
    from charset_normalizer import from_bytes

    guess = from_bytes(sample[: sample.rfind(b"\n") + 1] or sample, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else None


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None

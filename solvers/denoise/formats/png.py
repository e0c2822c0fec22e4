"""PNG through libpng, which keeps 16-bit colour, and the chunks that describe the pixels."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import imagecodecs
import numpy as np
from PIL import Image

from solvers.core import InputFile
from solvers.denoise.formats.orientation import ORIENTATION_TAG, Orientation
from solvers.denoise.formats.picture import Allowance, Decoder, Page, Picture, Pixels, to_depth

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_KEPT = (b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"cICP", b"pHYs")
_HEADER = struct.Struct(">IIBBBBB")
_AFTER_HEADER = len(SIGNATURE) + _HEADER.size + 12
_GREY, _CHANNELS = 0, {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}
_INCHES_A_METRE = 1 / 0.0254


def is_animated(data: bytes) -> bool:
    return any(name == b"acTL" for name, _ in _chunks(data))


def header(data: bytes) -> tuple[int, int, int, int]:
    """The width, height, bits and colour type."""
    return _HEADER.unpack_from(data, len(SIGNATURE) + 8)[:4]


def open_png(file: InputFile, allowance: Allowance) -> Decoder:
    width, height, bits, colour_type = header(file.data)
    allowance.admit(width, height, _CHANNELS[colour_type] * -(-bits // 8))
    return partial(_decode, file, bits if colour_type == _GREY else 8)


def _decode(file: InputFile, bits: int) -> Picture:
    samples = np.atleast_3d(imagecodecs.png_decode(file.data))
    exif = Image.Exif()
    exif.load(next((bytes(body) for name, body in _chunks(file.data) if name == b"eXIf"), b""))
    orientation = Orientation(exif.get(ORIENTATION_TAG))
    page = Page.split(orientation.upright(samples))
    chunks = kept_chunks(file.data, orientation)
    writer = partial(write_png, chunks=chunks, bits=bits if page.alpha is None else 8)
    return Picture(file.name, [page], ".png", writer)


def kept_chunks(data: bytes, orientation: Orientation) -> dict[bytes, bytes]:
    """Those of a PNG that hold for its upright result."""
    chunks = {name: bytes(body) for name, body in _chunks(data) if name in _KEPT}
    if size := chunks.get(b"pHYs"):
        chunks[b"pHYs"] = b"".join(orientation.sides([size[:4], size[4:8]])) + size[8:]
    return chunks


def describing_chunks(profile: bytes | None, dpi: Sequence[float] | None) -> dict[bytes, bytes]:
    chunks = {}
    if profile:
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(profile)
    if dpi and all(0 < float(side) < 1e7 for side in dpi):
        chunks[b"pHYs"] = struct.pack(">IIB", *(round(side * _INCHES_A_METRE) for side in dpi), 1)
    return chunks


def write_png(
    pages: Sequence[Page], chunks: Mapping[bytes, bytes], bits: int = 8, loops: int = 0
) -> bytes:
    """Several pages make an animation. `bits` below 8 packs a grey picture."""
    samples = pages[0].samples()
    if len(pages) > 1:
        data = _animation(pages, loops)
    else:
        data = _encoded(samples) if bits >= 8 else _packed(samples[..., 0], bits)
    described = b"".join(_chunk(name, body) for name, body in chunks.items())
    return b"".join([data[:_AFTER_HEADER], described, memoryview(data)[_AFTER_HEADER:]])


def _encoded(samples: Pixels) -> bytes:
    # After the Paeth filter, runs alone pack a photograph well, and need no search.
    options = {"strategy": imagecodecs.PNG.STRATEGY.RLE, "filter": imagecodecs.PNG.FILTER.PAETH}
    return bytes(imagecodecs.png_encode(samples.copy(), **options))


def _packed(grey: Pixels, bits: int) -> bytes:
    """PNG filters whole bytes, so packed rows are an 8-bit picture with another header."""
    height, width = grey.shape
    levels = np.pad(to_depth(grey, bits), ((0, 0), (0, -width % (8 // bits))))
    shifts = np.arange(8 - bits, -1, -bits, dtype=np.uint8)
    rows = (levels.reshape(height, -1, len(shifts)) << shifts).sum(axis=2, dtype=np.uint8)
    start = _chunk(b"IHDR", _HEADER.pack(width, height, bits, _GREY, 0, 0, 0))
    return SIGNATURE + start + _encoded(rows[..., None])[_AFTER_HEADER:]


def _animation(pages: Sequence[Page], loops: int) -> bytes:
    first, *rest = (Image.fromarray(page.samples()) for page in pages)
    durations = [page.tags["duration"] for page in pages]
    buffer = io.BytesIO()
    first.save(buffer, "PNG", save_all=True, append_images=rest, duration=durations, loop=loops)
    return buffer.getvalue()


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    place = len(SIGNATURE)
    while place + 12 <= len(data):
        length, name = struct.unpack_from(">I4s", data, place)
        yield name, memoryview(data)[place + 8 : place + 8 + length]
        place += length + 12

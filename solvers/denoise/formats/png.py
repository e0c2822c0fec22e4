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
from solvers.denoise.formats.picture import (
    ORIENTATION_TAG,
    Allowance,
    Page,
    Picture,
    Pixels,
    to_depth,
    turns_sideways,
    upright,
)

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_KEPT = (b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"cICP", b"pHYs")
_HEADER = struct.Struct(">IIBBBBB")
_AFTER_HEADER = len(SIGNATURE) + _HEADER.size + 12
_GREY, _CHANNELS = 0, {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}
_INCHES_A_METRE = 1 / 0.0254


def is_animated(data: bytes) -> bool:
    return any(name == b"acTL" for name, _ in _chunks(data))


def read_png(file: InputFile) -> Picture:
    width, height, bits, colour_type, *_ = _HEADER.unpack_from(file.data, len(SIGNATURE) + 8)
    Allowance(file).admit(width, height, _CHANNELS[colour_type] * -(-bits // 8))
    samples = np.atleast_3d(imagecodecs.png_decode(file.data))
    found = {name: bytes(body) for name, body in _chunks(file.data) if name in (*_KEPT, b"eXIf")}
    exif = Image.Exif()
    exif.load(found.pop(b"eXIf", b""))
    orientation = exif.get(ORIENTATION_TAG)
    if turns_sideways(orientation) and (size := found.get(b"pHYs")):
        found[b"pHYs"] = size[4:8] + size[:4] + size[8:]
    page = Page.split(upright(samples, orientation), 1 if samples.shape[2] < 3 else 3, {})
    packed = bits if colour_type == _GREY and page.alpha is None else 8
    return Picture(file.name, [page], ".png", partial(write_png, chunks=found, bits=packed))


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
    header = _chunk(b"IHDR", _HEADER.pack(width, height, bits, _GREY, 0, 0, 0))
    return SIGNATURE + header + _encoded(rows[..., None])[_AFTER_HEADER:]


def _animation(pages: Sequence[Page], loops: int) -> bytes:
    frames = [page.samples() for page in pages]
    first, *rest = (Image.fromarray(f[..., 0] if f.shape[2] == 1 else f) for f in frames)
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

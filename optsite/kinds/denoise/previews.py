"""Small pictures for the page: before, after, and what was removed."""

from __future__ import annotations

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from solvers.core.arrays import Floats
from solvers.denoise.canvas import Canvas
from solvers.denoise.formats.picture import Page

LONGEST_SIDE, DETAIL_SIDE = 1400, 720
_LOSSLESS_PIXELS = 400 * 400
_DIM = 0.25
_NOISE_CONTRAST = 0.15


@dataclass(frozen=True)
class Previews:
    """WebP files. A large picture is shrunk, which hides noise, so `detail` shows its middle
    pixel for pixel, before and after. `removed` is always pixel for pixel."""

    before: bytes
    after: bytes
    removed: bytes
    gain: float
    detail: tuple[bytes, bytes] | None
    stretched: bool


def previews_of(before: Page, after: Page) -> Previews:
    old, new = Canvas(before.pixels), Canvas(after.pixels)
    new.offset, new.span = old.offset, old.span
    factor = -(-max(old.height, old.width) // LONGEST_SIDE)
    whole = [_shrunk(canvas, factor) for canvas in (old, new)]
    rows, columns = (
        slice(max(0, n - DETAIL_SIDE) // 2, (n + DETAIL_SIDE) // 2) for n in old.original.shape[:2]
    )
    close = whole if factor == 1 else [canvas.planes(rows, columns) for canvas in (old, new)]

    # Instruments often fill only the lowest bits of sixteen.
    brightest = float(np.quantile(whole[0], 0.999))
    stretched = before.pixels.dtype.itemsize > 1 and 0 < brightest < _DIM
    exposure = 1 / brightest if stretched else 1.0

    def shown(planes: Floats, alpha: Floats | None = None) -> bytes:
        return _webp(_on_screen(planes * exposure, before), alpha)

    removed = (close[0] - close[1]) * exposure
    gain = float(f"{np.clip(_NOISE_CONTRAST / max(removed.std(), 1e-6), 1, 50):.1g}")
    opacity = None if before.alpha is None else before.alpha[..., :1]
    if opacity is None and old.missing is not None and not old.missing.all():
        opacity = np.where(old.missing, np.uint8(0), np.uint8(255))[..., None]
    alpha = None if opacity is None else _shrunk(Canvas(opacity), factor)[0]
    return Previews(
        shown(whole[0], alpha),
        shown(whole[1], alpha),
        _webp(0.5 + gain * (removed if len(removed) == 3 else removed[:1])),
        gain,
        None if factor == 1 else (shown(close[0]), shown(close[1])),
        stretched,
    )


def _shrunk(canvas: Canvas, factor: int) -> Floats:
    """Means over squares of factor by factor pixels."""
    step = 64 * factor
    bands = (canvas.planes(slice(top, top + step)) for top in range(0, canvas.height, step))
    parts = [
        [np.asarray(Image.fromarray(plane).reduce(factor)) for plane in band] for band in bands
    ]
    return np.concatenate(parts, axis=1)


def _on_screen(planes: Floats, page: Page) -> Floats:
    """As grey or RGB. Of other channels, the first is shown."""
    space = getattr(page.tags.get("photometric"), "name", None)
    if space == "SEPARATED" and len(planes) == 4:
        return (1 - planes[:3]) * (1 - planes[3])
    planes = planes if len(planes) == 3 else planes[:1]
    return 1 - planes if space == "MINISWHITE" else planes


def _webp(planes: Floats, alpha: Floats | None = None) -> bytes:
    layers = [*planes, *([] if alpha is None else [alpha])]
    samples = np.rint(255 * np.clip(np.dstack(layers), 0, 1)).astype(np.uint8)
    image, buffer = Image.fromarray(samples[..., 0] if len(layers) == 1 else samples), io.BytesIO()
    small = image.width * image.height <= _LOSSLESS_PIXELS
    image.save(buffer, "WEBP", lossless=small, quality=20 if small else 85, method=1)
    return buffer.getvalue()

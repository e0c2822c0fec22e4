"""The formats that come back as PNG: JPEG, WebP, BMP, GIF, animated PNG and HEIC."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np
import pillow_heif
from PIL import Image, ImageCms

from solvers.core import InputFile
from solvers.denoise.formats.picture import (
    ORIENTATION_TAG,
    Allowance,
    Page,
    Picture,
    turns_sideways,
    upright,
)
from solvers.denoise.formats.png import describing_chunks, write_png

_GREY_MODES = ("1", "L", "LA")
_FRAME_MILLISECONDS = 100


def read_with_pillow(opener: Callable[[IO[bytes]], Image.Image], file: InputFile) -> Picture:
    """`opener` is a format's own class, since `Image.open` has a lower pixel limit than ours."""
    image = opener(io.BytesIO(file.data))
    Allowance(file).admit(*image.size, 4)
    frames = getattr(image, "n_frames", 1)
    Allowance(file).admit(*image.size, 4, frames)
    orientation = image.getexif().get(ORIENTATION_TAG)
    profile, dpi = image.info.get("icc_profile"), image.info.get("dpi")
    bits, loops = 1 if image.mode == "1" else 8, image.info.get("loop", 1)
    warnings = []
    if image.mode == "CMYK":
        image, profile = _as_rgb(image, profile)
        warnings.append(f"{file.name} is CMYK, which PNG cannot hold; the result is RGB")
    if image.mode.startswith("I"):
        raise file.error("animations of 16 bits cannot be read; save the frames as a TIFF")

    # A later frame may bring colour or transparency that the first has not.
    mode = "L" if image.mode in _GREY_MODES and (frames == 1 or image.format != "GIF") else "RGB"
    alpha = "A" if image.has_transparency_data or frames > 1 else ""
    pages = []
    for frame in range(frames):
        image.seek(frame)
        whole = image if image.mode == mode + alpha else image.convert(mode + alpha)
        samples = upright(np.atleast_3d(np.asarray(whole)), orientation)
        tags = {"duration": image.info.get("duration") or _FRAME_MILLISECONDS}
        pages.append(Page.split(samples, len(mode), tags))
    chunks = describing_chunks(profile, dpi[::-1] if dpi and turns_sideways(orientation) else dpi)
    writer = partial(write_png, chunks=chunks, bits=bits, loops=loops)
    return Picture(file.name, pages, ".png", writer, warnings)


def _as_rgb(image: Image.Image, profile: bytes | None) -> tuple[Image.Image, bytes | None]:
    """Through the inks' profile where there is a usable one."""
    if profile:
        screen = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))
        try:
            converted = ImageCms.profileToProfile(
                image, io.BytesIO(profile), screen, outputMode="RGB"
            )
        except ImageCms.PyCMSError:
            converted = None
        if converted is not None:
            return converted, screen.tobytes()
    return image.convert("RGB"), None


def read_heic(file: InputFile) -> Picture:
    """The primary picture, which libheif turns upright. 10 and 12 bits become 16."""
    image = pillow_heif.open_heif(io.BytesIO(file.data), convert_hdr_to_8bit=False)
    Allowance(file).admit(image.size[0], image.size[1], 8)
    samples = np.atleast_3d(np.array(image))
    exif = Image.Exif()
    exif.load(image.info.get("exif") or b"")
    chunks = describing_chunks(image.info.get("icc_profile"), _exif_dpi(exif))
    if (colours := image.info.get("nclx_profile")) and not image.info.get("icc_profile"):
        codes = colours["color_primaries"], colours["transfer_characteristics"]
        if 2 not in codes:  # unspecified
            chunks[b"cICP"] = bytes([*codes, 0, 1])
    page = Page.split(samples, 1 if samples.shape[2] < 3 else 3, {})
    warnings = [f"{file.name} holds {len(image)} pictures; only the primary one was read"]
    writer = partial(write_png, chunks=chunks)
    return Picture(file.name, [page], ".png", writer, warnings if len(image) > 1 else [])


def _exif_dpi(exif: Image.Exif) -> list[float] | None:
    across, down, unit = exif.get(282), exif.get(283), exif.get(296, 2)
    per_inch = {2: 1.0, 3: 2.54}.get(unit)
    return [across * per_inch, down * per_inch] if across and down and per_inch else None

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
from solvers.denoise.formats import png
from solvers.denoise.formats.orientation import ORIENTATION_TAG, Orientation
from solvers.denoise.formats.picture import Allowance, Decoder, Page, Picture

_GREY_MODES = ("1", "L", "LA")
_FRAME_MILLISECONDS = 100


def open_with_pillow(
    opener: Callable[[IO[bytes]], Image.Image], file: InputFile, allowance: Allowance
) -> Decoder:
    """`opener` is a format's own class, since `Image.open` has a lower pixel limit than ours."""
    image = opener(io.BytesIO(file.data))
    allowance.admit(*image.size, 4)
    frames = getattr(image, "n_frames", 1)
    allowance.admit(*image.size, 4, frames - 1)
    if image.format == "PNG" and png.header(file.data)[2] > 8:  # Pillow would cut it to 8 bits.
        raise file.error("animations of 16 bits cannot be read; save the frames as a TIFF")
    return partial(_decode, file, image, frames)


def _decode(file: InputFile, image: Image.Image, frames: int) -> Picture:
    orientation, size = Orientation(image.getexif().get(ORIENTATION_TAG)), image.size
    profile, dpi = image.info.get("icc_profile"), image.info.get("dpi")
    bits, loops = 1 if image.mode == "1" else 8, image.info.get("loop", 1)
    warnings = []
    if image.mode == "CMYK":
        image, profile = _as_rgb(image, profile)
        warnings.append(f"{file.name} is CMYK, which PNG cannot hold; the result is RGB")

    # A later frame may bring colour or transparency that the first has not.
    mode = "L" if image.mode in _GREY_MODES and (frames == 1 or image.format != "GIF") else "RGB"
    alpha = "A" if image.has_transparency_data or frames > 1 else ""
    pages = []
    for frame in range(frames):
        image.seek(frame)
        if image.size != size:  # Pillow lets a frame of a GIF enlarge what was admitted.
            raise file.error(f"frame {frame + 1} reaches outside the picture")
        whole = image if image.mode == mode + alpha else image.convert(mode + alpha)
        samples = orientation.upright(np.atleast_3d(np.asarray(whole)))
        tags = {"duration": image.info.get("duration") or _FRAME_MILLISECONDS}
        pages.append(Page.split(samples, tags))
    if image.format == "PNG":
        chunks = png.kept_chunks(file.data, orientation)
    else:
        chunks = png.describing_chunks(profile, dpi and orientation.sides(dpi))
    writer = partial(png.write_png, chunks=chunks, bits=8 if alpha else bits, loops=loops)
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


def open_heic(file: InputFile, allowance: Allowance) -> Decoder:
    """The primary picture, which libheif turns upright. 10 and 12 bits become 16."""
    image = pillow_heif.open_heif(io.BytesIO(file.data), convert_hdr_to_8bit=False)
    allowance.admit(image.size[0], image.size[1], 8)
    return partial(_decode_heic, file, image)


def _decode_heic(file: InputFile, image: pillow_heif.HeifFile) -> Picture:
    samples = np.atleast_3d(np.array(image))
    exif = Image.Exif()
    exif.load(image.info.get("exif") or b"")
    chunks = png.describing_chunks(image.info.get("icc_profile"), _exif_dpi(exif))
    if (colours := image.info.get("nclx_profile")) and not image.info.get("icc_profile"):
        codes = colours["color_primaries"], colours["transfer_characteristics"]
        if 2 not in codes:  # unspecified
            chunks[b"cICP"] = bytes([*codes, 0, 1])
    page = Page.split(samples)
    warnings = [f"{file.name} holds {len(image)} pictures; only the primary one was read"]
    writer = partial(png.write_png, chunks=chunks)
    return Picture(file.name, [page], ".png", writer, warnings if len(image) > 1 else [])


def _exif_dpi(exif: Image.Exif) -> list[float] | None:
    across, down, unit = exif.get(282), exif.get(283), exif.get(296, 2)
    per_inch = {2: 1.0, 3: 2.54}.get(unit)
    return [across * per_inch, down * per_inch] if across and down and per_inch else None

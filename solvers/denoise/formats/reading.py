"""Tells a picture's format by its first bytes, and reads it."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from PIL.BmpImagePlugin import BmpImageFile
from PIL.GifImagePlugin import GifImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.WebPImagePlugin import WebPImageFile

from solvers.core import InputError, InputFile
from solvers.denoise.formats import png
from solvers.denoise.formats.photos import read_heic, read_with_pillow
from solvers.denoise.formats.picture import Picture
from solvers.denoise.formats.tiff import read_tiff


def _read_any_png(file: InputFile) -> Picture:
    return (
        read_with_pillow(PngImageFile, file) if png.is_animated(file.data) else png.read_png(file)
    )


_FORMATS: dict[str, tuple[bytes, Callable[[InputFile], Picture]]] = {
    "PNG": (re.escape(png.SIGNATURE), _read_any_png),
    "JPEG": (rb"\xff\xd8\xff", partial(read_with_pillow, JpegImageFile)),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", read_tiff),
    "WebP": (rb"RIFF....WEBP", partial(read_with_pillow, WebPImageFile)),
    "BMP": (rb"BM.{12}.\0\0\0", partial(read_with_pillow, BmpImageFile)),
    "GIF": (rb"GIF8[79]a", partial(read_with_pillow, GifImageFile)),
    "HEIC": (rb"....ftyp(hei[cxms]|hev[cxms]|mif1|msf1)", read_heic),
}


def is_picture(file: InputFile) -> bool:
    """Whether the file starts like one of the formats that can be read."""
    return _format(file) is not None


def read_picture(file: InputFile) -> Picture:
    """Raises LimitError for too many pixels before it decodes any, and InputError for damage."""
    name = _format(file)
    if name is None:
        raise file.error(f"this is not a picture in one of the formats {', '.join(_FORMATS)}")
    try:
        return _FORMATS[name][1](file)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # On damaged data, decoders raise errors of every class.
        cause = "is damaged or cut short, or is of a rare sort that cannot be read"
        raise file.error(f"this {name} file {cause}") from error


def _format(file: InputFile) -> str | None:
    starts = ((name, start) for name, (start, _) in _FORMATS.items())
    return next((name for name, start in starts if re.match(start, file.data, re.DOTALL)), None)

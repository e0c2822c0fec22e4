"""Tells a picture's format by its first bytes, and reads it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from PIL.BmpImagePlugin import BmpImageFile
from PIL.GifImagePlugin import GifImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.WebPImagePlugin import WebPImageFile

from solvers.core import InputError, InputFile
from solvers.core.files import Source
from solvers.denoise.formats import png
from solvers.denoise.formats.photos import open_heic, open_with_pillow
from solvers.denoise.formats.picture import Allowance, Decoder, Picture
from solvers.denoise.formats.tiff import open_tiff


def _open_any_png(file: InputFile, allowance: Allowance) -> Decoder:
    if png.is_animated(file.data):
        return open_with_pillow(PngImageFile, file, allowance)
    return png.open_png(file, allowance)


_FORMATS: dict[str, tuple[bytes, Callable[[InputFile, Allowance], Decoder]]] = {
    "PNG": (re.escape(png.SIGNATURE), _open_any_png),
    "JPEG": (rb"\xff\xd8\xff", partial(open_with_pillow, JpegImageFile)),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", open_tiff),
    "WebP": (rb"RIFF....WEBP", partial(open_with_pillow, WebPImageFile)),
    "BMP": (rb"BM.{12}.\0\0\0", partial(open_with_pillow, BmpImageFile)),
    "GIF": (rb"GIF8[79]a", partial(open_with_pillow, GifImageFile)),
    "HEIC": (rb"....ftyp(hei[cxms]|hev[cxms]|mif1|msf1)", open_heic),
}


def is_picture(file: InputFile) -> bool:
    """Whether the file starts like one of the formats that can be read."""
    return _format(file) is not None


def read_picture(file: Source) -> Picture:
    """Raises LimitError for too many pixels before it decodes any, and InputError for damage."""
    file = InputFile.of(file)
    with _opened(file, Allowance(file)) as decode:
        return decode()


def measure_picture(file: InputFile) -> tuple[int, int]:
    """The numbers of pages and of pixels, from the headers alone."""
    allowance = Allowance(file)
    with _opened(file, allowance):
        return allowance.pages, allowance.pixels


@contextmanager
def _opened(file: InputFile, allowance: Allowance) -> Iterator[Decoder]:
    name = _format(file)
    if name is None:
        raise file.error(f"this is not a picture in one of the formats {', '.join(_FORMATS)}")
    try:
        yield _FORMATS[name][1](file, allowance)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # On damaged data, decoders raise errors of every class.
        cause = "is damaged or cut short, or is of a rare sort that cannot be read"
        raise file.error(f"this {name} file {cause}") from error


def _format(file: InputFile) -> str | None:
    starts = ((name, start) for name, (start, _) in _FORMATS.items())
    return next((name for name, start in starts if re.match(start, file.data, re.DOTALL)), None)

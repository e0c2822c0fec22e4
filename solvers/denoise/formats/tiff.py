"""TIFF of any sample type. Each page is a picture of its own, however few there are."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from solvers.core import InputFile, LimitError
from solvers.denoise.formats.orientation import ORIENTATION_TAG, Orientation
from solvers.denoise.formats.picture import (
    MOST_CHANNELS,
    Allowance,
    Decoder,
    Page,
    Picture,
    Pixels,
    to_depth,
)

_COLOURS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.PALETTE: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_ALPHA = (tifffile.EXTRASAMPLE.ASSOCALPHA, tifffile.EXTRASAMPLE.UNASSALPHA)
_TRUNCATED = '"truncated": true'
_STK_PLANES_TAG, _NO_DATA_TAG = 33629, 42113
_MAP_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, _NO_DATA_TAG)
"""GeoTIFF's place on the map, and GDAL's word on what the values mean."""


def open_tiff(file: InputFile, allowance: Allowance) -> Decoder:
    tiff = tifffile.TiffFile(io.BytesIO(file.data))  # In memory, so there is nothing to close.
    sources: list[Any] = []
    warnings = set()
    for entry in tiff.pages:
        source: Any = entry.aspage()
        if sources and (source.is_reduced or source.is_mask):
            if source.is_mask:
                warnings.add(f"the mask that {file.name} has beside its pages was left out")
            continue
        _check(file, source)
        channels = source.samplesperpixel + 2 * (source.photometric == PHOTOMETRIC.PALETTE)
        size = channels * source.dtype.itemsize
        allowance.admit(source.imagewidth, source.imagelength, size, source.imagedepth)
        if source.is_tiled:  # A tile is decoded whole, however little of it the picture fills.
            Allowance(file).admit(source.tilewidth, source.tilelength, size, source.tiledepth)
        sources.append(source)
    if not sources or _ends_early(tiff):
        raise EOFError
    planes = _planes_in_one_run(tiff, sources[0])
    if planes > 1:
        allowance.admit(sources[0].imagewidth, sources[0].imagelength, size, planes - 1)
    return partial(_decode, file, sources, planes, list(warnings))


def _decode(file: InputFile, sources: list[Any], planes: int, warnings: list[str]) -> Picture:
    if planes > 1:
        pages = list(_pages(sources[0], _run_of_planes(file, sources[0], planes)))
    else:
        pages = [page for each in sources for page in _pages(each, each.asarray(maxworkers=1))]
    # Tags that contradict each other must show now, and not after the solve.
    write_tiff(
        [Page.split(page.samples()[:1, :1], page.tags, page.pixels.shape[2]) for page in pages]
    )
    return Picture(file.name, pages, ".tif", write_tiff, warnings)


def _check(file: InputFile, source: Any) -> None:
    if source.dtype is None or source.dtype.kind not in "buif":
        raise file.error("the samples of this TIFF are not real numbers of one size")
    raw = source.photometric == PHOTOMETRIC.YCBCR and source.compression not in _JPEG
    if raw or source.photometric not in _COLOURS:
        name = getattr(source.photometric, "name", source.photometric)
        raise file.error(
            f"a TIFF in the colour space {name} cannot be read; save it as RGB or grey"
        )
    if source.samplesperpixel > MOST_CHANNELS:
        message = f"{source.samplesperpixel} channels; the limit is {MOST_CHANNELS}"
        raise LimitError(f"the picture has {message}, so save them as pages", file=file.name)
    ends = map(sum, zip(source.dataoffsets, source.databytecounts, strict=True))
    if max(ends) > len(file.data):
        raise EOFError


def _ends_early(tiff: Any) -> bool:
    """Whether pages are missing: tifffile only logs a link to a page that is not there."""
    handle, form = tiff.filehandle, tiff.tiff
    handle.seek(tiff.pages.next_page_offset)
    return handle.read(form.offsetsize) != bytes(form.offsetsize) or (
        1 < len(tiff.pages) < (tiff.imagej_metadata or {}).get("images", 1)
    )


def _planes_in_one_run(tiff: Any, first: Any) -> int:
    """ImageJ, MetaMorph and tifffile may give a stack one page, and put the rest after its data."""
    if len(tiff.pages) > 1:
        return 1
    if first.is_stk:
        return int(first.tags[_STK_PLANES_TAG].count)
    shaped = json.loads(first.description) if _TRUNCATED in (first.shaped_description or "") else {}
    if shaped:
        return int(math.prod(shaped["shape"]) // first.size)
    return int((tiff.imagej_metadata or {}).get("images", 1))


def _run_of_planes(file: InputFile, source: Any, planes: int) -> Pixels:
    if not source.is_final:
        raise file.error("this stack is packed in a rare way; save it again as a plain TIFF")
    stored = source.dtype.newbyteorder(source.parent.byteorder)
    values = np.frombuffer(file.data, stored, planes * source.size, source.dataoffsets[0])
    return values.astype(source.dtype)


def _pages(source: Any, values: Pixels) -> Iterator[Page]:
    _, _, height, width, _ = source.shaped
    orientation = Orientation(source.tags.valueof(ORIENTATION_TAG))
    tags = _tags(source, orientation)
    colours = _COLOURS[source.photometric]
    if colours == 1 and not any(kind in _ALPHA for kind in source.extrasamples):
        colours = source.samplesperpixel
    blank = source.nodata if _NO_DATA_TAG in source.tags else None
    for volume in values.reshape(-1, *source.shaped):
        for layer in np.moveaxis(volume, 0, -2):
            samples = _as_levels(layer.reshape(height, width, -1), source)
            yield Page.split(orientation.upright(samples), tags, colours, blank)


def _as_levels(samples: Pixels, source: Any) -> Pixels:
    if source.photometric == PHOTOMETRIC.PALETTE:
        table = source.colormap.T >> (8 if source.colormap.max() > 255 else 0)
        alpha = (samples[..., 1:] >> max(0, source.bitspersample - 8)).astype(np.uint8)
        return np.dstack([table.astype(np.uint8).take(samples[..., 0], axis=0), alpha])
    bits = _bits(source)
    return samples.astype(np.uint8) * np.uint8(255 // (2**bits - 1)) if bits else samples


def _bits(source: Any) -> int | None:
    """The depth of a picture that has fewer than 8 bits."""
    packed = source.bitspersample in (1, 2, 4) and source.photometric != PHOTOMETRIC.PALETTE
    return source.bitspersample if packed else None


def _tags(source: Any, orientation: Orientation) -> dict[str, Any]:
    """Arguments for `TiffWriter.write`."""
    converted = source.photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR)
    kept = [source.tags[code] for code in _MAP_TAGS if code in source.tags]
    tags = {
        "photometric": PHOTOMETRIC.RGB if converted else source.photometric,
        "planarconfig": "contig" if source.samplesperpixel > 1 else None,
        "extrasamples": source.extrasamples or None,
        "bitspersample": _bits(source),
        "compression": None if source.compression == COMPRESSION.NONE else "zlib",
        "iccprofile": source.iccprofile,
        "extratags": [(tag.code, tag.dtype, tag.count, _writable(tag.value), True) for tag in kept],
    }
    resolution = [source.tags.valueof(name) for name in ("XResolution", "YResolution")]
    if all(side and side[1] for side in resolution):
        tags["resolution"] = orientation.sides(resolution)
        tags["resolutionunit"] = source.resolutionunit
    # ImageJ, OME and tifffile keep a stack's axes here, which hold only for the same layout.
    reshaped = converted or orientation.sideways or source.shaped[0] > 1 or source.imagedepth > 1
    if source.description and not reshaped:
        tags["description"] = source.description.replace(_TRUNCATED, '"truncated": false').encode()
    return tags


def _writable(value: Any) -> Any:
    """tifffile writes text only if it is ASCII, which the name of a unit or a map may not be."""
    return value.encode() if isinstance(value, str) else value


def write_tiff(pages: Sequence[Page]) -> bytes:
    buffer, before = io.BytesIO(), None
    with tifffile.TiffWriter(buffer) as tiff:
        for page in pages:
            samples, tags = page.samples(), dict(page.tags)
            if bits := tags["bitspersample"]:
                samples = to_depth(samples, bits).astype(bool if bits == 1 else np.uint8)
            # ImageJ reads an uncompressed stack as one run of bytes after the first page's tags.
            layout = samples.shape, samples.dtype, {**tags, "description": None}
            runs_on = layout == before and not (
                bits or tags["compression"] or "description" in tags
            )
            data = samples[..., 0] if samples.shape[2] == 1 else samples
            tiff.write(data, contiguous=runs_on, metadata=None, maxworkers=1, **tags)
            before = layout
    return buffer.getvalue()

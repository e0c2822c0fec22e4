import contextlib
import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms, ImageOps

from solvers.core import InputError, InputFile, LimitError
from solvers.denoise import read_picture
from solvers.denoise.formats.picture import Page
from solvers.denoise.formats.png import write_png
from tests.solvers.denoise.pictures import saved

RNG = np.random.default_rng(0)
RGBA = RNG.integers(256, size=(11, 13, 4), dtype=np.uint8)
RGB, GREY = RGBA[..., :3].copy(), RGBA[..., 0].copy()
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def read(data):
    return read_picture(InputFile("picture.dat", data))


def opened(data):
    return Image.open(io.BytesIO(data))


def tiff(pixels, **options):
    buffer = io.BytesIO()
    tifffile.imwrite(buffer, pixels, **options)
    return buffer.getvalue()


def heic(pixels, mode="RGB", **options):
    buffer = io.BytesIO()
    image = pillow_heif.from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    image.save(buffer, quality=-1, chroma=444, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("form", "mode"),
    [("PNG", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")]
    + [("BMP", "1"), ("BMP", "P"), ("BMP", "RGB"), ("GIF", "P"), ("WEBP", "RGBA")]
    + [("JPEG", "L"), ("JPEG", "RGB"), ("JPEG", "CMYK"), ("TIFF", "P"), ("TIFF", "1")],
)
def test_a_file_is_written_back_as_pillow_shows_it(form, mode):
    data = saved(Image.fromarray(RGBA if "A" in mode else RGB).convert(mode), form)
    written = opened(read(data).encode())
    assert np.array_equal(written.convert("RGBA"), opened(data).convert("RGBA"))
    assert written.mode == ("RGB" if mode in ("P", "CMYK") else mode)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_sixteen_bits_survive_in_png(channels):
    pixels = RNG.integers(2**16, size=(5, 7, channels), dtype=np.uint16)
    written = imagecodecs.png_decode(read(imagecodecs.png_encode(pixels)).encode())
    assert np.array_equal(np.atleast_3d(written), pixels)


@pytest.mark.parametrize("bits", [2, 4])
def test_few_bits_survive_in_png(bits):
    levels = (GREY >> (8 - bits)) * (255 // (2**bits - 1))
    written = read(write_png([Page(levels[..., None])], {}, bits)).encode()
    assert written[24] == bits
    assert np.array_equal(opened(written), levels)


@pytest.mark.parametrize("mode", ["P", "L", "RGB"])
def test_a_transparent_colour_becomes_transparency(mode):
    image = Image.fromarray(RGB).convert(mode)
    data = saved(image, "PNG", transparency=image.getpixel((0, 0)))
    assert np.array_equal(opened(read(data).encode()).convert("RGBA"), opened(data).convert("RGBA"))


@pytest.mark.parametrize("form", ["PNG", "JPEG", "TIFF", "WEBP"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_result_is_upright_with_its_profile_and_resolution(form, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    data = saved(RGB, form, exif=exif, icc_profile=PROFILE, dpi=(300, 150))
    written = opened(read(data).encode())
    assert np.array_equal(written, ImageOps.exif_transpose(opened(data)))
    assert written.getexif().get(274, 1) == 1
    assert written.info["icc_profile"] == PROFILE
    if form != "WEBP":
        assert written.info["dpi"] == pytest.approx(
            (150, 300) if orientation > 4 else (300, 150), 1e-3
        )


@pytest.mark.parametrize("form", ["GIF", "PNG", "WEBP"])
def test_an_animation_keeps_its_frames_and_their_times(form):
    first, second = Image.fromarray(GREY), Image.fromarray(255 - GREY)
    options = {"save_all": True, "append_images": [second], "duration": [40, 90], "lossless": True}
    written = opened(read(saved(first, form, **options)).encode())
    written.seek(1)
    assert (written.n_frames, written.info["duration"]) == (2, 90)
    assert np.array_equal(written.convert("L"), second)


@pytest.mark.parametrize(("mode", "scale"), [("RGB", 1), ("RGB;16", 257)])
def test_heic_keeps_its_depth_and_profile(mode, scale):
    pixels = np.full((64, 80, 3), (200, 90, 30), np.uint8 if scale == 1 else np.uint16) * scale
    written = read(heic(pixels, mode, icc_profile=PROFILE)).encode()
    decoded = imagecodecs.png_decode(written)
    assert decoded.dtype == pixels.dtype
    assert np.abs(decoded / scale - pixels / scale).max() < 3
    assert opened(written).info["icc_profile"] == PROFILE


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "u4", "f2", "f4", "f8", ">u2"])
@pytest.mark.parametrize("compression", [None, "lzw"])
def test_three_tiff_pages_are_three_pictures_of_the_same_type(dtype, compression):
    stack = np.moveaxis(RGB, -1, 0).astype(dtype)
    picture = read(tiff(stack, photometric="minisblack", compression=compression))
    assert [page.pixels.shape for page in picture.pages] == [(11, 13, 1)] * 3
    written = tifffile.imread(io.BytesIO(picture.encode()))
    assert written.dtype == stack.dtype.newbyteorder("=")
    assert np.array_equal(written, stack)


@pytest.mark.parametrize(
    ("options", "colours"),
    [
        ({"photometric": "rgb", "extrasamples": ["unassalpha"]}, 3),
        ({"photometric": "separated"}, 4),
        ({"photometric": "minisblack", "planarconfig": "contig"}, 4),
    ],
)
def test_tiff_channels_keep_their_meaning(options, colours):
    picture = read(tiff(RGBA, **options))
    assert picture.pages[0].pixels.shape[2] == colours
    with tifffile.TiffFile(io.BytesIO(picture.encode())) as written:
        assert written.pages[0].photometric.name.lower() == options["photometric"]
        assert np.array_equal(written.asarray(), RGBA)


def test_planar_colour_is_one_picture():
    (page,) = read(tiff(np.moveaxis(RGB, -1, 0), photometric="rgb", planarconfig="separate")).pages
    assert np.array_equal(page.pixels, RGB)


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_a_microscope_stack_keeps_its_axes(flavour):
    stack = RNG.integers(4096, size=(3, 2, 9, 8), dtype=np.uint16)
    data = read(tiff(stack, metadata={"axes": "ZCYX"}, **{flavour: True})).encode()
    with tifffile.TiffFile(io.BytesIO(data)) as written:
        assert written.series[0].axes == "ZCYX"
        assert np.array_equal(written.asarray(), stack)


def test_a_map_keeps_its_place_and_its_blanks():
    heights = np.array([[5, -9999], [6, 7]], np.float32)
    tags = [(33550, "d", 3, (30.0, 30.0, 0.0), True), (42113, "s", 0, "-9999", True)]
    changed = read(tiff(heights, extratags=tags)).with_pixels([heights[..., None] + 1])
    with tifffile.TiffFile(io.BytesIO(changed.encode())) as written:
        assert written.asarray().tolist() == [[6, -9999], [7, 8]]
        assert written.pages[0].tags[33550].value == (30, 30, 0)


def test_blanks_are_masked_and_no_value_turns_into_one():
    tags = [(42113, "s", 0, "0", True), (42112, "s", 0, "<Item>µm</Item>".encode(), True)]
    picture = read(tiff(np.array([[0, 1, 5]], np.uint8), extratags=tags))
    assert picture.pages[0].pixels[..., 0].tolist() == [[None, 1, 5]]
    changed = picture.with_pixels([np.array([[9, 0, 4]], np.uint8)])
    with tifffile.TiffFile(io.BytesIO(changed.encode())) as written:
        assert written.asarray().tolist() == [[0, 1, 4]]
        assert written.pages[0].tags[42112].value == "<Item>µm</Item>"


def test_pixels_that_do_not_fit_their_page_are_refused():
    with pytest.raises(InputError, match="type uint8"):
        read(saved(GREY, "PNG")).with_pixels([GREY / 255])


@pytest.mark.parametrize("options", [{"imagej": True}, {"byteorder": ">"}])
def test_a_stack_with_the_tags_of_one_page_keeps_every_plane(options):
    stack = RNG.integers(4096, size=(5, 9, 8), dtype=np.uint16)
    data = tiff(stack, truncate=True, **options)
    assert np.array_equal(tifffile.imread(io.BytesIO(read(data).encode())), stack)
    with pytest.raises(InputError, match="cut short"):
        read(data[:-200])


def test_a_metamorph_stack_keeps_every_plane():
    stack = RNG.integers(4096, size=(3, 9, 8), dtype=np.uint16)
    planes = np.array([1, 1, 2451545, 0, 2451545, 0] * 3, np.uint32)
    data = bytearray(
        tiff(
            stack,
            truncate=True,
            photometric="minisblack",
            extratags=[(33628, "I", 2, (0, 0), True), (33629, "2I", 9, planes, True)],
        ).replace(b'{"shape"', b"no shape")
    )
    # The tag counts planes, but has three fractions for each.
    struct.pack_into("<I", data, data.index(struct.pack("<HH", 33629, 5)) + 4, 3)
    assert np.array_equal(tifffile.imread(io.BytesIO(data)), stack)
    assert np.array_equal([page.pixels[..., 0] for page in read(bytes(data)).pages], stack)


def test_a_palette_tiff_keeps_its_transparency():
    image = Image.fromarray(RGB).convert("P").convert("PA")
    image.putalpha(Image.fromarray(GREY))
    assert np.array_equal(opened(read(saved(image, "TIFF")).encode()), image.convert("RGBA"))


def test_an_animation_is_refused_rather_than_cut_to_eight_bits():
    frames = RNG.integers(2**16, size=(2, 5, 7, 3), dtype=np.uint16)
    with pytest.raises(InputError, match="animations of 16 bits"):
        read(imagecodecs.apng_encode(frames))


def test_a_frame_cannot_enlarge_a_gif():
    first, second = Image.fromarray(GREY), Image.fromarray(255 - GREY)
    data = bytearray(saved(first, "GIF", save_all=True, append_images=[second]))
    struct.pack_into("<H", data, data.rindex(b"," + struct.pack("<4H", 0, 0, 13, 11)) + 1, 500)
    with pytest.raises(InputError, match="frame 2 reaches outside"):
        read(bytes(data))


def test_the_tiles_of_a_tiff_fall_under_the_pixel_limit():
    data = bytearray(tiff(GREY, tile=(16, 16), compression="zlib"))
    for tag in 322, 323:
        struct.pack_into("<I", data, data.index(struct.pack("<HHI", tag, 4, 1)) + 8, 2**14)
    with pytest.raises(LimitError, match="the limit is 150 megapixels"):
        read(bytes(data))


def test_tiff_pages_may_differ_in_size():
    data = saved(GREY, "TIFF", save_all=True, append_images=[Image.fromarray(RGB[:5])])
    assert [page.pixels.shape for page in read(read(data).encode()).pages] == [
        (11, 13, 1),
        (5, 13, 3),
    ]


FILES = {form: saved(RGB, form) for form in ("PNG", "JPEG", "TIFF", "WEBP", "BMP", "GIF")}
FILES["stack"] = tiff(np.moveaxis(RGBA, -1, 0), photometric="minisblack")


@pytest.mark.parametrize("form", [*FILES, "HEIC"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_file_cut_short_is_refused_by_name(form, share):
    data = FILES.get(form) or heic(np.tile(RGB, (6, 6, 1)))
    with pytest.raises(InputError, match=r"picture\.dat: this \w+ file is damaged or cut short"):
        read(data[: int(share * len(data))])


@settings(max_examples=80)
@given(st.sampled_from(list(FILES)), st.integers(0, 200), st.integers(0, 255))
def test_a_damaged_header_gives_a_message_or_a_picture_that_can_be_written(form, place, value):
    data = bytearray(FILES[form])
    data[place] = value
    with contextlib.suppress(InputError):
        picture = read(bytes(data))
        assert len(read(picture.encode()).pages) == len(picture.pages)


@pytest.mark.parametrize(
    ("form", "place", "layout"),
    [("PNG", 16, ">II"), ("BMP", 18, "<II"), ("GIF", 6, "<HH"), ("JPEG", 163, ">HH")],
)
def test_too_many_pixels_are_refused_from_the_header(form, place, layout):
    data = bytearray(FILES[form])
    struct.pack_into(layout, data, place, 30000, 20000)
    with pytest.raises(LimitError, match="the limit is 150 megapixels"):
        read(bytes(data))


def test_text_is_not_a_picture():
    with pytest.raises(InputError, match="not a picture in one of the formats PNG, JPEG"):
        read(b"BMW service notes\n" * 3)

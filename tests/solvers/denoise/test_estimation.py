import io

import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

from solvers.denoise.canvas import Canvas
from solvers.denoise.estimation import estimate_noise
from tests.solvers.denoise.pictures import noise, noisy, saved, squares, stored

PHOTO = data.camera()[:256, 128:384] / 255
CODE = np.kron(np.random.default_rng(0).integers(2, size=(25, 25)), np.ones((8, 8)))


def estimate(pixels):
    return estimate_noise(Canvas(np.atleast_3d(pixels)))


@pytest.mark.parametrize(
    "clean", [PHOTO, CODE, squares(200, 200)], ids=["photo", "code", "squares"]
)
@pytest.mark.parametrize(("sigma", "grain"), [(0.03, 0), (0.2, 0), (0.08, 0.7)])
def test_the_level_is_found_through_clipping_and_grain(clean, sigma, grain):
    found = estimate(stored(noisy(clean, sigma, grain)))
    assert found.sigma == pytest.approx(sigma, rel=0.2 if grain else 0.1)
    assert found.grainy == bool(grain)


def test_noise_that_grows_with_brightness_is_followed():
    def deviation(x):
        return np.sqrt(1e-4 + 4e-3 * x)

    tones = estimate(PHOTO + deviation(PHOTO) * noise(PHOTO.shape)).tones
    levels = np.array([0.1, 0.5, 0.8])
    assert tones.deviation(levels) == pytest.approx(deviation(levels), rel=0.15)


def test_noise_is_still_found_after_jpeg():
    pixels = np.asarray(
        Image.open(io.BytesIO(saved(stored(noisy(PHOTO, 0.04)), "JPEG", quality=50)))
    )
    assert estimate(pixels).sigma == pytest.approx((pixels / 255 - PHOTO).std(), rel=0.25)


def test_a_blank_border_and_missing_values_do_not_hide_the_noise():
    pixels = noisy(PHOTO, 0.05)
    pixels[:, :90], pixels[150:, 150:] = 1, np.nan
    assert estimate(pixels).sigma == pytest.approx(0.05, rel=0.1)


def test_a_single_row_has_an_estimate():
    assert estimate(noisy(squares(1, 2000), 0.05)).sigma == pytest.approx(0.05, rel=0.2)


@pytest.mark.parametrize("module", [2, 3, 5])
def test_a_code_too_dense_for_any_quiet_block_is_not_taken_for_noise(module):
    code = 0.15 + 0.7 * CODE[::8, ::8]
    code = np.tile(np.kron(code, np.ones((module, module))), (2, 2))
    assert estimate(stored(noisy(code, 0.1))).sigma == pytest.approx(0.1, rel=0.2)


def small_print():
    page = Image.new("L", (200, 200), 240)
    ImageDraw.Draw(page).text(
        (0, 0), "the quick brown fox jumps over the lazy dog\n" * 20, spacing=0
    )
    return np.asarray(page)


@pytest.mark.parametrize(
    "pixels",
    [
        stored(CODE),
        small_print(),
        stored(np.add.outer(np.linspace(0, 0.5, 150), np.linspace(0, 0.5, 150))),
        stored(np.asarray(Image.fromarray(stored(PHOTO)).convert("1"))),
    ],
    ids=["code", "small print", "gradient", "dither"],
)
def test_a_clean_graphic_has_no_noise(pixels):
    assert estimate(pixels) is None

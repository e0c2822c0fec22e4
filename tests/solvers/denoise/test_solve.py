import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from skimage.restoration import denoise_tv_chambolle

from solvers.core import InputError, Monitor, Outcome
from solvers.denoise import Options, compare, denoise, quality, solve
from solvers.denoise.canvas import Canvas
from solvers.denoise.collaborative import THOROUGH, filter_together
from solvers.denoise.risk import sample_of
from tests.solvers.denoise.pictures import noise, noisy, objective, psnr, squares, stored

GREY = data.camera()[60:220, 170:330] / 255
COLOUR = data.astronaut()[40:168, 160:288] / 255


def best_peer(pixels, clean):
    axis = -1 if clean.ndim == 3 else None
    weights = (0.04, 0.06, 0.09, 0.13, 0.2)
    return max(psnr(denoise_tv_chambolle(pixels, w, channel_axis=axis), clean) for w in weights)


@pytest.mark.parametrize(
    ("clean", "grain", "lead"),
    [(squares(), 0, 8), (GREY, 0, 0.6), (COLOUR, 0, 2), (GREY, 0.7, 0.3)],
    ids=["graphic", "grey", "colour", "grainy"],
)
def test_with_nothing_set_it_beats_total_variation_at_its_best_weight(clean, grain, lead):
    pixels = stored(noisy(clean, 0.1, grain))
    assert psnr(denoise(pixels).pixels, clean) > best_peer(pixels, clean) + lead


def test_clipped_black_and_white_come_back_without_bias():
    clean = np.round(squares())
    result = denoise(stored(noisy(clean, 0.2))).pixels / 255
    assert result[clean == 0].mean() < 0.02
    assert result[clean == 1].mean() > 0.98


def test_a_clean_photograph_stays_clean():
    assert psnr(denoise(stored(GREY)).pixels, GREY) > 45


def test_strength_moves_the_result_both_ways():
    pixels = stored(noisy(GREY[:64, :64], 0.08))
    removed = [
        (denoise(pixels, Options(strength=s)).pixels / 1 - pixels).std() for s in (0.7, 1, 1.4)
    ]
    assert removed[0] < removed[1] < removed[2]


def test_the_chosen_parameters_give_the_same_point_again():
    pixels = noisy(COLOUR[:48, :48], 0.1)
    chosen = denoise(pixels, Options(refine=False))
    stated = {name: chosen.details[name] for name in ("penalty", "mu", "a", "colour_fidelity")}
    assert np.array_equal(denoise(pixels, Options(refine=False, **stated)).pixels, chosen.pixels)


@pytest.mark.parametrize(
    ("offset", "span", "dtype"),
    [(1e6, 3, "f8"), (0, 1e-9, "f4"), (-900, 2000, "i2"), (300, 800, "u2"), (1e6, 1e6, "u4")],
)
def test_any_range_and_type_is_denoised_alike(offset, span, dtype):
    clean = squares(48, 48)
    result = denoise((offset + span * noisy(clean, 0.1)).astype(dtype)).pixels
    assert result.dtype == dtype
    assert psnr((result.astype(float) - offset) / span, clean) > 35


def test_missing_values_stay_and_do_not_spread():
    clean = squares(64, 64)
    pixels = noisy(clean, 0.1).astype(np.float32)
    pixels[5:15, 5:15], pixels[40, 40], pixels[50, 9] = np.nan, np.inf, -3.4e38
    result, known = denoise(pixels).pixels, np.abs(pixels) < 9
    assert np.array_equal(result[~known], pixels[~known], equal_nan=True)
    assert psnr(result[known], clean[known]) > 35


@pytest.mark.parametrize("mark", [1e20, 9.96921e36, np.ma.masked])
def test_marked_and_masked_values_count_as_nan_however_many_there_are(mark):
    options = Options(penalty="tv", mu=8, refine=False)
    pixels = (500 + 100 * noisy(squares(32, 32, 8), 0.1)).astype(np.float32)
    holed, marked = pixels.copy(), np.ma.array(pixels, copy=True)
    holed[:20], marked[:20] = np.nan, mark
    expected, result = denoise(holed, options), denoise(marked, options)
    assert result.objective == expected.objective
    assert np.array_equal(result.pixels[20:], expected.pixels[20:])
    assert result.pixels[:20].tolist() == marked[:20].tolist()


@pytest.mark.parametrize("width", [4, 6])
def test_a_signal_that_fades_to_nothing_is_no_mark(width):
    y, x = np.ogrid[:128, :128]
    blob = np.exp(-((x - 60.3) ** 2 + (y - 66.1) ** 2) / (2 * width**2)).astype(np.float32)
    shaken = blob + np.random.default_rng(0).normal(0, 0.05, blob.shape).astype(np.float32)
    assert compare(shaken, blob).psnr == pytest.approx(-20 * np.log10(0.05), abs=0.2)


def test_a_band_with_no_values_does_not_keep_the_others_noisy():
    clean = squares(48, 48)
    result = denoise(np.dstack([noisy(clean, 0.1), np.full_like(clean, np.nan)])).pixels
    assert np.isnan(result[..., 1]).all()
    assert psnr(result[..., 0], clean) > 35


def test_a_bright_star_keeps_its_light_and_spoils_nothing_else():
    clean = 100 * squares(64, 64) - 18
    pixels = np.maximum(noisy(clean, 6), 0).astype(np.float32)
    pixels[30, 30] = clean[30, 30] = 1e6
    result = denoise(pixels).pixels
    assert result[30, 30] == pytest.approx(1e6, rel=1e-3)
    result[30, 30] = 1e6
    assert np.sqrt(np.mean((result - clean) ** 2)) < 1


@pytest.mark.parametrize("shape", [(1, 120_000), (40_000, 3)])
def test_the_sample_of_a_narrow_picture_is_as_narrow(shape):
    sample = sample_of(Canvas(np.zeros((*shape, 1), np.uint8)))
    assert min(sample.shape[1:]) == min(shape)
    assert sample.size == pytest.approx(256**2, rel=0.01)


def test_a_search_that_time_cut_short_is_owned_up_to():
    result = denoise(stored(noisy(squares(32, 32), 0.1)), monitor=Monitor(0))
    assert "search for the best parameters was cut short" in result.warnings[0]


def test_a_reference_in_another_type_has_the_units_of_the_picture():
    pixels, reference = stored(noisy(squares(), 0.05)), stored(squares())
    assert compare(pixels, reference.astype(np.float32)) == compare(pixels, reference)


@pytest.mark.parametrize("options", [Options(), Options(sigma=0.1), Options(mu=5, penalty="log")])
@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (1, 40), (40, 1), (30, 30, 3)])
def test_a_constant_picture_of_any_shape_is_kept(shape, options):
    pixels = np.full(shape, 77, np.uint8)
    assert np.array_equal(denoise(pixels, options).pixels, pixels)


@pytest.mark.parametrize("shape", [(1, 600), (600, 1), (9, 200), (20, 20)])
def test_a_narrow_picture_is_denoised(shape):
    clean = squares(*shape, side=50)
    assert psnr(denoise(stored(noisy(clean, 0.05))).pixels, clean) > 32


@pytest.mark.filterwarnings("error")
@given(
    shape=st.tuples(st.integers(1, 40), st.integers(1, 40), st.integers(1, 4)),
    dtype=st.sampled_from(["u1", "u2", "i2", "f2", "f8"]),
    sigma=st.sampled_from([0, 1, 25]),
)
def test_any_picture_comes_back_in_its_own_shape_and_type_with_less_variation(shape, dtype, sigma):
    pixels = np.random.default_rng(0).normal(100, sigma, shape).clip(0, 255).astype(dtype)
    result = denoise(pixels).pixels
    assert (result.shape, result.dtype) == (pixels.shape, pixels.dtype)
    assert result.std(dtype=float) <= pixels.std(dtype=float)


@pytest.mark.parametrize("pixels", [[1, 2], np.zeros((0, 4)), [["a"]], np.zeros((4, 4, 50))])
def test_what_is_no_picture_is_refused(pixels):
    with pytest.raises(InputError, match="a picture"):
        denoise(pixels)


class TestTiles:
    CLEAN = np.dstack([squares(150, 200, 70), squares(150, 200, 45), squares(150, 200, 70)])
    DATA = noisy(CLEAN, 0.1).astype(np.float32)

    @pytest.fixture
    def small_tiles(self, monkeypatch):
        def apply():
            monkeypatch.setattr(solve, "TILE_SIDE", 50)
            monkeypatch.setattr(solve, "MOST_WHOLE_VALUES", 0)

        return apply

    def test_objective_and_bound_hold_for_the_whole_picture(self, small_tiles):
        options = Options(penalty="tv", mu=10, refine=False)
        whole = denoise(self.DATA, options)
        small_tiles()
        tiled = denoise(self.DATA, options)
        assert (tiled.details["tiles"], tiled.outcome) == (12, Outcome.OPTIMAL)
        assert tiled.objective == pytest.approx(objective(tiled.pixels, self.DATA, 10), rel=1e-6)
        assert tiled.bound <= whole.objective
        assert np.abs(tiled.pixels - whole.pixels).max() < 1 / 255

    def test_refined_tiles_leave_no_seams_and_do_not_depend_on_threads(
        self, small_tiles, monkeypatch
    ):
        small_tiles()
        results = []
        for threads in "1", "3":
            monkeypatch.setenv("OPTSITE_SOLVER_THREADS", threads)
            results.append(denoise(self.DATA, Options(penalty="rat", mu=3, a=8)).pixels)
        assert np.array_equal(*results)
        steps = np.abs(np.diff(results[0] - self.CLEAN, axis=1)).mean(axis=(0, 2))
        assert steps[[49, 99, 149]].max() < 0.3 / 255

    def test_a_stop_leaves_the_rest_noisy_and_counts_it(self, small_tiles):
        small_tiles()
        monitor = Monitor(on_progress=lambda progress: progress.iteration > 1 and monitor.stop())
        result = denoise(self.DATA, Options(penalty="log", mu=5, a=3, refine=False), monitor)
        assert result.outcome == Outcome.FEASIBLE
        assert np.array_equal(result.pixels[-50:], self.DATA[-50:])
        expected = objective(result.pixels, self.DATA, 5, "log", 3)
        assert result.objective == pytest.approx(expected, rel=1e-5)


def test_the_patch_filter_gives_back_a_picture_far_above_its_noise():
    planes = noise((2, 21, 37)).astype(np.float32)
    kept = filter_together(planes, planes, np.full((2, 8, 8), 1e-10), THOROUGH)
    assert kept == pytest.approx(planes, abs=1e-4)


@pytest.mark.parametrize("clean", [GREY, COLOUR], ids=["grey", "colour"])
def test_psnr_and_ssim_are_those_of_scikit_image(clean, monkeypatch):
    monkeypatch.setattr(quality, "_BAND_PIXELS", 5000)
    pixels, reference = stored(noisy(clean, 0.05)), stored(clean)
    ssim = structural_similarity(reference, pixels, channel_axis=-1 if clean.ndim == 3 else None)
    found = compare(pixels, reference)
    assert (found.psnr, found.ssim) == pytest.approx(
        (peak_signal_noise_ratio(reference, pixels), ssim)
    )

"""Denoising against scikit-image's total variation, and the four DC methods against each other.

python -m benchmarks.denoise [quality] [convex] [large] [methods] [kernel] [bm3d]

With no argument, all but `bm3d`, which needs the package of that name.
"""

from __future__ import annotations

import io
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import psutil
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.restoration import denoise_tv_chambolle

from solvers.core.arrays import Floats
from solvers.denoise import Options, compare, denoise
from solvers.denoise.compiling import load_kernels
from solvers.denoise.formats.picture import Pixels
from solvers.denoise.kernels import primal_dual_steps
from solvers.denoise.model import Model

Rows = Iterator[Sequence[object]]
PHOTO_NOISE = 25 / 255


def graphics() -> dict[str, Floats]:
    """Pictures of 200 by 200 pixels with few tones."""
    sign = Image.new("L", (200, 200), 210)
    pen = ImageDraw.Draw(sign)
    pen.pieslice((15, 15, 125, 125), 30, 300, 60)
    pen.regular_polygon((150, 70, 42), 3, fill=130)
    pen.text((14, 140), "EXIT 48", 40, ImageFont.load_default(46))
    modules = np.random.default_rng(0).random((20, 20)) < 0.5
    stripes = np.arange(200) // 25 % 2
    return {
        "code": modules.repeat(10, axis=0).repeat(10, axis=1).astype(float),
        "checkerboard": np.where(stripes[:, None] == stripes, 0.2, 0.8),
        "sign": np.asarray(sign) / 255,
    }


def middles(*names: str) -> list[Floats]:
    """The middle 256 by 256 pixels of pictures that ship with scikit-image."""
    whole = [getattr(data, name)() / 255 for name in names]
    return [p[(p.shape[0] - 256) // 2 :, (p.shape[1] - 256) // 2 :][:256, :256] for p in whole]


def spoiled(
    clean: Floats, sigma: float, grain: float = 0, shot: bool = False, jpeg: int | None = None
) -> Pixels:
    """In 8 bits. `grain` blurs the noise, and `shot` makes its variance grow with brightness."""
    noise = np.random.default_rng(1).normal(size=clean.shape)
    noise = gaussian_filter(noise, grain, axes=(0, 1))
    noise *= sigma / noise.std() * (np.sqrt(0.1 + 1.8 * clean) if shot else 1)
    pixels = np.rint(255 * np.clip(clean + noise, 0, 1)).astype(np.uint8)
    if jpeg is None:
        return pixels
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "JPEG", quality=jpeg)
    return np.asarray(Image.open(buffer))


def psnr(pixels: Pixels, clean: Floats) -> float:
    values = pixels / 255 if pixels.dtype == np.uint8 else pixels
    return float(-10 * np.log10(max(np.mean((values - clean) ** 2), 1e-6)))


def peer_at_its_best(pixels: Pixels, clean: Floats) -> float:
    """Raises the weight by a quarter at a time, until the result gets worse."""
    axis, best = -1 if clean.ndim == 3 else None, 0.0
    values = (pixels / 255).astype(np.float32)
    weight = 0.3 * float(np.std(values - clean))
    while True:
        found = psnr(denoise_tv_chambolle(values, weight, eps=2e-5, channel_axis=axis), clean)
        if found <= best:
            return best
        best, weight = found, 1.25 * weight


def quality() -> Rows:
    drawn = list(graphics().values())
    grey = middles("camera", "coins", "brick", "moon", "gravel")
    colour = middles("astronaut", "chelsea", "coffee")
    mixed = [*grey[:2], colour[2]]
    cases: list[tuple[str, list[Floats], Callable[[Floats], Pixels]]] = [
        *((f"graphics, noise {s}", drawn, partial(spoiled, sigma=s)) for s in (0.05, 0.1, 0.2)),
        ("grey photographs, noise 25/255", grey, partial(spoiled, sigma=PHOTO_NOISE)),
        ("colour photographs, noise 25/255", colour, partial(spoiled, sigma=PHOTO_NOISE)),
        ("grainy noise 0.08", mixed, partial(spoiled, sigma=0.08, grain=0.7)),
        ("noise 0.05 that grows with brightness", mixed, partial(spoiled, sigma=0.05, shot=True)),
        ("noise 0.05, then JPEG 75", mixed, partial(spoiled, sigma=0.05, jpeg=75)),
        (
            "grain and brightness, JPEG 90",
            mixed,
            partial(spoiled, sigma=0.05, grain=0.6, shot=True, jpeg=90),
        ),
    ]
    yield "Pictures", "Noisy (dB)", "Peer's best (dB)", "Optsite (dB)", "Lead (dB)"
    for name, pictures, spoil in cases:
        pairs = [(spoil(clean), clean) for clean in pictures]
        before, peer = (fmean(score(*pair) for pair in pairs) for score in (psnr, peer_at_its_best))
        ours = fmean(psnr(denoise(pixels).pixels, clean) for pixels, clean in pairs)
        yield name, f"{before:.2f}", f"{peer:.2f}", f"{ours:.2f}", f"{ours - peer:+.2f}"
    for name, pictures in ("graphics", drawn), ("photographs", grey + colour):
        kept = min(psnr(denoise(spoiled(clean, 0)).pixels, clean) for clean in pictures)
        yield f"{name} with no noise added, the worst", "", "", f"{kept:.2f}", ""


def bm3d() -> Rows:
    import bm3d as peer

    yield "Picture", "BM3D, told the noise (dB)", "Optsite (dB)", "Lead (dB)"
    names = ("camera", "coins", "brick", "gravel", "astronaut", "chelsea")
    for name, clean in zip(names, middles(*names), strict=True):
        pixels = spoiled(clean, PHOTO_NOISE)
        run = peer.bm3d_rgb if clean.ndim == 3 else peer.bm3d
        theirs = psnr(np.clip(run(pixels / 255, PHOTO_NOISE), 0, 1), clean)
        ours = psnr(denoise(pixels).pixels, clean)
        yield name, f"{theirs:.2f}", f"{ours:.2f}", f"{ours - theirs:+.2f}"


def seconds_of(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def convex() -> Rows:
    """The peer is timed to the goal, which it cannot know; ours has to prove that it is there."""
    noisy = (data.camera() / 255 + np.random.default_rng(2).normal(0, 0.1, (512, 512))).astype("f4")
    ours = partial(denoise, noisy, Options(penalty="tv", mu=10, tolerance=1e-4, refine=False))
    tight = denoise(noisy, Options(penalty="tv", mu=10, tolerance=2e-6, refine=False))
    assert tight.objective is not None
    for iterations in range(600, 6000, 200):
        started = time.perf_counter()
        x = denoise_tv_chambolle(noisy, 0.1, eps=0, max_num_iter=iterations)
        theirs = time.perf_counter() - started
        if Model("tv", 10).value_by_row(x[None], noisy[None]).sum() <= tight.objective * (1 + 1e-4):
            break
    seconds = seconds_of(ours, 5)
    yield "512 by 512, to within 1e-4", "Iterations", "Seconds", "Speed"
    yield "scikit-image", iterations, f"{theirs:.2f}", "1"
    yield "Optsite", ours().iterations, f"{seconds:.3f}", f"{theirs / seconds:.0f}"


def large() -> Rows:
    """Through the command, whose memory includes reading the file and writing the results."""
    clean = np.tile(data.coffee(), (8, 7, 1))[:3000, :4000] / np.float32(255)
    pixels = spoiled(clean, 0.1)
    started = time.perf_counter()
    peer = denoise_tv_chambolle(pixels / np.float32(255), channel_axis=-1)
    theirs = time.perf_counter() - started
    with tempfile.TemporaryDirectory() as name:
        folder, peak = Path(name), 0
        Image.fromarray(pixels).save(folder / "photo.bmp")
        command = [Path(sys.executable).with_name("optsite"), "solve", "denoise", "photo.bmp"]
        process = psutil.Popen([*command, "--out", "."], cwd=folder, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        seconds = json.loads((folder / "result.json").read_text())["seconds"]
        ours = psnr(np.asarray(Image.open(folder / "denoised.png")), clean)
    yield "12 megapixels in colour, nothing set", "Seconds", "Speed", "PSNR (dB)", "Memory (MB)"
    yield "scikit-image", f"{theirs:.1f}", "1", f"{psnr(peer, clean):.2f}", ""
    yield "Optsite", f"{seconds:.1f}", f"{theirs / seconds:.1f}", f"{ours:.2f}", peak // 2**20


def methods() -> Rows:
    """The setting of de Oliveira and Tcheou: atan, a = 4, mu = 1, and noise of variance 0.1."""
    yield "Picture", "Method", "Iterations", "Objective", "PSNR (dB)", "SSIM", "Seconds"
    for name, clean in list(graphics().items())[:2]:
        noisy = clean + np.random.default_rng(3).normal(0, np.sqrt(0.1), clean.shape)
        for method in "dca", "indca", "indca_adaptive", "ipiano":
            found = denoise(noisy, Options(method=method, penalty="atan", mu=1, a=4, refine=False))
            seen = compare(found.pixels, clean)
            figures = f"{found.objective:.2f}", f"{seen.psnr:.2f}", f"{seen.ssim:.3f}"
            yield name, f"`{method}`", found.iterations, *figures, f"{found.seconds:.2f}"


def kernel() -> Rows:
    """An iteration reads five arrays and writes four: 36 bytes a pixel, in a pass of its own."""
    arrays = [np.random.default_rng(4).random((1, 4000, 4000), np.float32) for _ in range(5)]
    plain = 12 * arrays[0].size / seconds_of(partial(np.add, *arrays[:2], out=arrays[1]), 5)
    yield "One core, 16 megapixels", "ns a pixel", "GB/s", "Share of the memory's bandwidth"
    yield "NumPy's `b += a`", f"{12e9 / plain:.2f}", f"{plain / 1e9:.1f}", "100%"
    for count in 1, 12:
        steps = np.tile(np.array([1.25, 0.1, 0.9], np.float32), (count, 1))
        work = partial(primal_dual_steps, arrays[0], np.array([10], np.float32), *arrays[1:], steps)
        rate = 36 * count * arrays[0].size / seconds_of(work, 3)
        figures = f"{36e9 / rate:.2f}", f"{rate / 1e9:.1f}", f"{rate / plain:.0%}"
        yield f"the kernel, {count} to a pass", *figures


def main() -> None:
    tables = {table.__name__: table for table in (quality, convex, large, methods, kernel, bm3d)}
    names = sys.argv[1:] or list(tables)[:-1]
    if not set(names) <= set(tables):
        sys.exit(__doc__)
    load_kernels()
    for name in names:
        for place, row in enumerate(tables[name]()):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if not place:
                print("|---" * len(row) + "|")
        print()


if __name__ == "__main__":
    main()

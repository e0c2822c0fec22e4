"""The pictures of the examples, drawn the same way every time."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter, map_coordinates

from solvers.core import InputFile
from solvers.core.arrays import Floats


def parcel_label() -> list[InputFile]:
    rng = np.random.default_rng(1)
    ink, paper = 35, 220
    label = Image.new("L", (540, 340), paper)
    pen = ImageDraw.Draw(label)
    pen.rectangle((10, 10, 529, 329), outline=ink, width=4)
    pen.rectangle((10, 10, 529, 76), ink)
    pen.text((28, 22), "EXPRESS  24 H", paper, ImageFont.load_default(38))
    for line, words in enumerate(("DEPOT 7, GATE C", "ROUTE 41-208", "12.4 KG   2 OF 3")):
        pen.text((28, 96 + 42 * line), words, ink, ImageFont.load_default(30), stroke_width=0.6)
    edges = 28 + np.cumsum(rng.choice([4, 4, 8, 12], 40))
    for left, right in edges[edges < 310][: 2 * ((edges < 310).sum() // 2)].reshape(-1, 2):
        pen.rectangle((left, 236, right - 1, 310), ink)
    modules = rng.integers(2, size=(18, 18))
    modules[0], modules[:, -1] = np.arange(18) % 2, np.arange(18) % 2 == 0
    modules[:, 0] = modules[-1] = 0
    code = np.kron(np.where(modules, paper, ink), np.ones((10, 10)))
    label.paste(Image.fromarray(code.astype(np.uint8)), (330, 112))
    clean = np.asarray(label) / 255
    noisy = clean + 0.16 * rng.normal(size=clean.shape)
    return [_saved("label.png", noisy), _saved("label_clean.png", clean)]


def harbour_at_dusk() -> list[InputFile]:
    rng = np.random.default_rng(2)
    shore = _waterfront(rng)
    rows, columns = np.indices((170, shore.shape[1]))
    ripples = gaussian_filter(rng.normal(size=rows.shape), (0.8, 9)) * (12 + rows / 3)
    mirrored = [len(shore) - 1 - 1.6 * rows, columns + ripples]
    water = [map_coordinates(shore[..., c], mirrored, order=1, mode="nearest") for c in range(3)]
    clean = np.vstack([shore, 0.68 * np.dstack(water) + (0.02, 0.04, 0.08)])
    grain = gaussian_filter(rng.normal(size=clean.shape), (0.6, 0.6, 0))
    noisy = clean + (0.025 + 0.06 * np.sqrt(clean)) * grain / grain.std()
    return [_saved("harbour.jpg", noisy, quality=92)]


def _waterfront(rng: np.random.Generator) -> Floats:
    """Drawn at twice its size, for smooth edges."""
    heights = np.linspace(0, 1, 560)
    stops = [(24, 34, 84), (104, 72, 128), (232, 122, 96), (255, 200, 120)]
    sky = np.dstack([np.interp(heights, [0, 0.4, 0.72, 1], tones) for tones in np.transpose(stops)])
    scene = Image.fromarray(np.tile(sky.swapaxes(0, 1), (1, 1280, 1)).astype(np.uint8))
    pen = ImageDraw.Draw(scene)
    pen.ellipse((930, 80, 1000, 150), (250, 240, 215))
    ridge = 440 + 420 * gaussian_filter(rng.normal(size=1281), 45)
    pen.polygon([(0, 560), *enumerate(ridge.tolist()), (1280, 560)], (84, 62, 100))
    left = 20
    while left < 820:
        width, top = int(rng.integers(3, 6)) * 22 + 14, int(rng.integers(330, 450))
        pen.rectangle((left, top, left + width, 560), tuple(rng.integers(30, 85, 3).tolist()))
        gable = [(left - 5, top), (left + width // 2, top - 44), (left + width + 5, top)]
        pen.polygon(gable, (34, 26, 44))
        for x in range(left + 14, left + width - 14, 22):
            for y in range(top + 16, 530, 34):
                lit = rng.random() < 0.45
                pen.rectangle((x, y, x + 10, y + 16), (255, 206, 110) if lit else (22, 22, 38))
        left += width + 6
    pen.polygon([(1130, 560), (1146, 290), (1184, 290), (1200, 560)], (205, 190, 190))
    pen.polygon([(1138, 430), (1142, 366), (1188, 366), (1192, 430)], (150, 44, 48))
    pen.rectangle((1148, 256, 1182, 290), (255, 236, 170))
    pen.polygon([(1140, 256), (1165, 226), (1190, 256)], (34, 26, 44))
    pen.rectangle((0, 548, 1280, 560), (24, 22, 34))
    return np.asarray(scene.reduce(2)) / 255


def cell_stack() -> list[InputFile]:
    rng = np.random.default_rng(3)
    rows, columns = np.indices((300, 400))
    centres = np.mgrid[50:300:100, 50:400:100].reshape(2, -1).T + rng.uniform(-12, 12, (12, 2))
    slices = np.full((3, *rows.shape), 6.0)
    for y, x in centres:
        angle = np.arctan2(rows - y, columns - x)
        outline = rng.uniform(30, 38) + 4 * np.sin(2 * angle + rng.uniform(0, 6))
        radius, level = np.hypot(rows - y, columns - x) / outline, rng.uniform(0, 2)
        for depth, light in enumerate(slices):
            reach = radius / np.sqrt(1 - 0.12 * (depth - level) ** 2)
            light += 10 * (reach < 1) + 22 * np.exp(-(((reach - 1) / 0.06) ** 2))
            light += 30 * (np.hypot(rows - y - 5, columns - x + 4) < 12 - 2 * abs(depth - level))
    counts = 100 + 50 * rng.poisson(gaussian_filter(slices, (0, 0.8, 0.8)))
    first, *rest = (Image.fromarray(page.astype(np.uint16)) for page in counts)
    buffer = io.BytesIO()
    first.save(buffer, "TIFF", save_all=True, append_images=rest)
    return [InputFile("cells.tif", buffer.getvalue())]


def _saved(name: str, picture: Floats, **options: Any) -> InputFile:
    buffer = io.BytesIO()
    image = Image.fromarray(np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8))
    image.save(buffer, "JPEG" if name.endswith(".jpg") else "PNG", **options)
    return InputFile(name, buffer.getvalue())

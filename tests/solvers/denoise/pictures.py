"""Small pictures with known truth, and the model as its formula states it."""

import io

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

ROOT3 = np.sqrt(3)
PHI = {
    "tv": lambda r, a: r,
    "log": lambda r, a: np.log(1 + a * r) / a,
    "rat": lambda r, a: r / (1 + a * r / 2),
    "atan": lambda r, a: (np.arctan((1 + 2 * a * r) / ROOT3) - np.pi / 6) / (a * ROOT3 / 2),
    "exp": lambda r, a: (1 - np.exp(-a * r)) / a,
}


def objective(x, data, mu, penalty="tv", a=None):
    x, data = np.atleast_3d(x).astype(float), np.atleast_3d(data)
    down, across = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
    sizes = np.sqrt((down**2 + across**2).sum(axis=2))
    return mu / 2 * np.sum((x - data) ** 2) + PHI[penalty](sizes, a).sum()


def squares(height=96, width=96, side=24):
    rows, columns = np.indices((height, width)) // side
    return 0.2 + 0.6 * ((rows + columns) % 2)


def noise(shape, grain=0.0, seed=0):
    values = np.random.default_rng(seed).normal(size=shape)
    values = gaussian_filter(values, (grain, grain, 0)[: len(shape)])
    return values / values.std()


def noisy(clean, sigma, grain=0.0):
    return clean + sigma * noise(clean.shape, grain)


def stored(picture):
    return np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)


def psnr(pixels, clean):
    values = pixels / 255 if pixels.dtype == np.uint8 else pixels
    return -10 * np.log10(np.mean((values - clean) ** 2) + 1e-20)


def saved(image, form, **options):
    buffer = io.BytesIO()
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(
        buffer, form, **options
    )
    return buffer.getvalue()

"""The stored pictures are sharp and light, and keep their pale bands."""

from io import BytesIO

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from l1csvd import plots


def test_the_palette_keeps_bands_apart_and_the_ground_white():
    figure = Figure(figsize=(4, 3), dpi=100)
    ax = figure.subplots()
    for i, method in enumerate(["SVD", "L1-PCA", "RPCA", "L1-cSVD"]):
        plots.band(ax, [0, 1], [[i, i + 2], [-i, 2 - i]], **plots.style(method))
    png, size = plots._sharp_png(figure, crop=False)
    full = BytesIO()
    figure.savefig(full, dpi=200)
    shown, drawn = (np.array(Image.open(f).convert("RGB"), int) for f in (BytesIO(png), full))

    assert size == {"width": 400, "height": 300} and shown.shape == (600, 800, 3)
    assert len(png) < len(full.getvalue()) / 2
    flat = (drawn == np.roll(drawn, 3, 0)).all(2) & (drawn == np.roll(drawn, 3, 1)).all(2)
    pale = flat & (drawn.min(axis=2) > 225)
    assert len(np.unique(drawn[pale], axis=0)) > 5
    assert (shown[pale] != drawn[pale]).mean() < 0.001
    assert np.abs(shown - drawn).max() < 25

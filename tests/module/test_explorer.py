"""The explorer's callback, called directly: a notebook would swallow its errors."""

import matplotlib.pyplot as plt
import pytest

from l1csvd import explorer


def test_the_slider_changes_the_image():
    slider, image = explorer._widget([b"first", b"second"], ["1", "2"], 0, "size").children
    slider.value = 1
    assert bytes(image.value) == b"second"


def test_one_output_carries_both_controls(monkeypatch):
    shown = []
    monkeypatch.setattr(explorer, "display", lambda bundle, raw: shown.append(bundle))
    explorer.explore(lambda n: plt.plot([0, n]), [1, 2, 3], label="a < b", alt="A line.", start=2)
    (bundle,) = shown
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert bundle["text/html"].count("display:none") == 2
    assert "a &lt; b" in bundle["text/html"]
    assert not plt.get_fignums()


def test_errors_reach_the_cell():
    with pytest.raises(ZeroDivisionError):
        explorer.explore(lambda n: plt.plot([1 / n]), [1, 0], label="n", alt="A point.")
    with pytest.raises(ValueError, match="new figure"):
        explorer.explore(lambda n: None, [1], label="n", alt="Nothing.")

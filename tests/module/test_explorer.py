"""The explorer's callback, called directly: a notebook would swallow its errors."""

from base64 import b64decode
from io import BytesIO

import matplotlib.pyplot as plt
import pytest
from PIL import Image

from l1csvd import explorer


@pytest.fixture
def output(monkeypatch):
    def draw(n):
        plt.figure(figsize=(3, 2), dpi=100)
        plt.plot([0, n])

    shown = []
    monkeypatch.setattr(
        explorer, "display", lambda data, metadata, raw: shown.append([data, metadata])
    )
    explorer.explore(draw, [1, 2, 3], label="a < b", alt="A line.", start=2)
    assert not plt.get_fignums()
    (only,) = shown
    return only


def test_the_slider_changes_the_image():
    slider, image = explorer._widget([b"first", b"second"], ["1", "2"], 0, "size", 300).children
    slider.value = 1
    assert bytes(image.value) == b"second"


def test_one_output_carries_both_controls(output):
    data, _ = output
    assert data["application/vnd.jupyter.widget-view+json"]["model_id"]
    assert data["text/html"].count("<img") == 1
    assert data["text/html"].count("base64,") == 3, "Each frame is stored once."
    assert "a &lt; b" in data["text/html"]


def test_without_html_there_is_a_sharp_picture_of_the_start(output):
    data, metadata = output
    assert f'<img src="data:image/png;base64,{data["image/png"]}" width="300"' in data["text/html"]
    assert Image.open(BytesIO(b64decode(data["image/png"]))).size == (600, 400)
    assert metadata["image/png"] == {"width": 300, "height": 200, "alt": "A line."}
    assert data["text/plain"].startswith("a < b: 2. Run the cells")


def test_errors_reach_the_cell():
    with pytest.raises(ZeroDivisionError):
        explorer.explore(lambda n: plt.plot([1 / n]), [1, 0], label="n", alt="A point.")
    with pytest.raises(ValueError, match="new figure"):
        explorer.explore(lambda n: None, [1], label="n", alt="Nothing.")

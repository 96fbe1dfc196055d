"""A slider over a figure that works both in JupyterLab and on a page with no kernel."""

from base64 import b64encode
from collections.abc import Callable, Iterable
from html import escape
from io import BytesIO
from typing import Any

from ._extras import needs_extra

with needs_extra("notebooks"):
    import ipywidgets
    import matplotlib.pyplot as plt
    from IPython.display import display
    from PIL import Image

__all__ = ["explore"]

# Everything is looked up from the slider itself, so explorers on one page never meet.
_SHOW_FRAME = (
    "const box = this.closest('.explorer');"
    "box.querySelectorAll('img').forEach((frame, i) => {"
    "const on = i === this.valueAsNumber;"
    "frame.style.display = on ? 'block' : 'none';"
    "if (on) { box.querySelector('.explorer-value').textContent = frame.dataset.value;"
    "this.setAttribute('aria-valuetext', frame.dataset.value); } });"
)


def explore(
    draw: Callable[[Any], object], values: Iterable[Any], *, label: str, alt: str, start: Any = None
) -> None:
    """Show a slider that picks among the figures ``draw(value)``.

    Every figure is drawn at once, so the slider answers without delay and an error in `draw`
    shows in the cell. The output carries an ipywidgets control for a running notebook, and a
    plain HTML one for the website.

    Parameters
    ----------
    draw : callable
        Makes one Matplotlib figure from one value.
    values : iterable
        The slider's positions.
    label : str
        What the slider sets.
    alt : str
        What the figure shows, for readers who cannot see it.
    start : optional
        The value shown first; by default the first of `values`.
    """
    values = list(values)
    if not values or (start is not None and start not in values):
        raise ValueError(f"values must not be empty and must include start: {values}, {start}.")
    first = 0 if start is None else values.index(start)
    names = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
    frames = [_render(draw, value) for value in values]
    bundle = _widget(frames, names, first, label)._repr_mimebundle_()
    bundle["text/html"] = _html(frames, names, first, label, alt)
    bundle["text/plain"] = f"Explorer: {label}"
    display(bundle, raw=True)


def _render(draw: Callable[[Any], object], value: Any) -> bytes:
    before, full, small = set(plt.get_fignums()), BytesIO(), BytesIO()
    try:
        draw(value)
        if not set(plt.get_fignums()) - before:
            raise ValueError("draw must make a new figure and leave it open: omit plt.show().")
        plt.savefig(full, format="png")
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
    # A palette makes the frame a third of the size.
    Image.open(full).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return small.getvalue()


def _widget(frames: list[bytes], names: list[str], first: int, label: str) -> Any:
    image = ipywidgets.Image(value=frames[first], format="png", layout={"max_width": "100%"})
    slider = ipywidgets.SelectionSlider(
        options=[(name, i) for i, name in enumerate(names)],
        value=first,
        description=label,
        style={"description_width": "initial"},
        layout={"width": "34em", "max_width": "95%"},
    )
    slider.observe(lambda change: setattr(image, "value", frames[change["new"]]), "value")
    return ipywidgets.VBox([slider, image], layout={"align_items": "flex-start"})


def _html(frames: list[bytes], names: list[str], first: int, label: str, alt: str) -> str:
    label, alt, names = escape(label), escape(alt), [escape(name) for name in names]
    # JupyterLab strips the `hidden` attribute from an untrusted notebook, but keeps the style.
    images = "".join(
        f'<img src="data:image/png;base64,{b64encode(frame).decode()}" data-value="{name}" '
        f'alt="{alt} {label}: {name}." '
        f'style="display:{"block" if i == first else "none"};max-width:100%">'
        for i, (frame, name) in enumerate(zip(frames, names, strict=True))
    )
    return (
        f'<div class="explorer"><label>{label} <input type="range" min="0" '
        f'max="{len(frames) - 1}" value="{first}" aria-label="{label}" autocomplete="off" '
        f'aria-valuetext="{names[first]}" oninput="{escape(_SHOW_FRAME)}"> '
        f'<span class="explorer-value">{names[first]}</span></label>{images}</div>'
    )

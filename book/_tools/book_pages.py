"""Sphinx extension: polish the pages.

The chapters use plain Markdown, so that JupyterLab shows no raw directive. What a directive would
have done for the site is done here.
"""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_BAR = r"[^|\n]*\|[^|\n]{30}\| \d+/\d+"


def mark_captions(app: Sphinx, doctree: nodes.document) -> None:
    for paragraph in doctree.findall(nodes.paragraph):
        if re.match(r"Figure \d+\.\d+\. ", paragraph.astext()):
            paragraph["classes"].append("figure-caption")


def finish_progress_bars(app: Sphinx, doctree: nodes.document) -> None:
    """Every state of a progress bar arrives as a line of its own. Keep the last."""
    for block in doctree.findall(nodes.literal_block):
        if "stream" in block["classes"]:
            block.rawsource = re.sub(rf"(?m)^(?:{_BAR}\s+)+(?={_BAR})", "", block.astext())
            block[:] = [nodes.Text(block.rawsource)]


def drop_icon_script(app: Sphinx, error: Exception | None) -> None:
    """The theme loads its icons twice, as fonts and as 1.5 MB of script. The fonts suffice."""
    for script in Path(app.outdir).glob("_static/vendor/fontawesome/*/js/all.min.js"):
        script.write_text("")


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Thebe is not used, and its script is added twice, which is an error in the browser."""
    for key in ("script_files", "css_files"):
        context[key][:] = [
            asset
            for asset in context[key]
            if "thebe" not in f"{asset.filename} {asset.attributes}".lower()
        ]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", mark_captions)
    app.connect("doctree-read", finish_progress_bars)
    app.connect("build-finished", drop_icon_script)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}

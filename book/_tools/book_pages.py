"""Sphinx extension: polish the pages.

The chapters use plain Markdown, so that JupyterLab shows no raw directive. What a directive would
have done for the site is done here.
"""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


def mark_captions(app: Sphinx, doctree: nodes.document) -> None:
    for paragraph in doctree.findall(nodes.paragraph):
        if re.match(r"Figure \d+\.\d+\. ", paragraph.astext()):
            paragraph["classes"].append("figure-caption")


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
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}

"""Sphinx extension: quote a result that a chapter printed, and link to its cell.

{ours}`05 Worst ratio` finds the line "Worst ratio: ..." in the executed chapter 5 and shows what
follows the colon. A label that is not printed exactly once is a warning, which fails the build.
"""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxRole
from sphinx.util.nodes import make_refnode


class Ours(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        return [nodes.inline(ours=self.text)], []


def collect_lines(app: Sphinx, doctree: nodes.document) -> None:
    cells = (c for c in doctree.findall(nodes.container) if c.get("nb_element") == "cell_code")
    lines = app.env.metadata[app.env.docname].setdefault("printed", [])
    for cell in cells:
        anchor = f"cell-{cell['cell_index']}"
        cell["ids"].append(anchor)
        for block in cell.findall(nodes.literal_block):
            if "stream" in block["classes"]:
                lines += [(line, anchor) for line in block.astext().splitlines()]


def quote_lines(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for node in [n for n in doctree.findall(nodes.inline) if "ours" in n]:
        number, label = node["ours"].split(" ", 1)
        found = [
            (name, anchor, line.removeprefix(f"{label}:").strip())
            for name, metadata in app.env.metadata.items()
            if name.startswith(f"notebooks/{number}-")
            for line, anchor in metadata.get("printed", [])
            if line.startswith(f"{label}:")
        ]
        if len(found) != 1:
            message = f"Chapter {number} prints {label!r} {len(found)} times, not once."
            logging.getLogger(__name__).warning(message, location=page)
            continue
        name, anchor, value = found[0]
        link = make_refnode(app.builder, page, name, anchor, nodes.Text(value), f"Chapter {number}")
        node.replace_self(link)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_role("ours", Ours())
    app.connect("doctree-read", collect_lines)
    app.connect("doctree-resolved", quote_lines)
    return {"parallel_read_safe": True}

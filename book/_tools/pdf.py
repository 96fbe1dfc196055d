"""Print the built site as one PDF, and offer it on the site: python book/_tools/pdf.py

The pages are joined into one document, which Chromium prints with the style of print.css.
"""

import os
import posixpath
import re
import shutil
from io import BytesIO
from pathlib import Path
from urllib.parse import urlsplit

import yaml
from book_contents import ROOT, pages
from bs4 import BeautifulSoup, Tag
from jinja2 import Template
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

NAME = "outlier-resistant-svd.pdf"
# What is of use only on a screen.
SCREEN_ONLY = ".headerlink, .welcome, details.code, .explorer input, .viewcode-link, .pdf-offer"


def find_chromium() -> str:
    names = [os.environ.get("CHROMIUM", ""), "google-chrome", "chromium", "chromium-browser"]
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    raise SystemExit("The PDF needs Chromium. Install it, or name it in $CHROMIUM.")


def anchor(page: str, name: str = "") -> str:
    """The id, in the joined document, of a page or of a place in it."""
    return re.sub(r"[^\w.-]", "-", f"{page}--{name}" if name else page, flags=re.ASCII)


def read_page(site: Path, name: str) -> Tag:
    """Return a page's article, with its folds open and its addresses fit for the joined book."""
    page = BeautifulSoup((site / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
    article = page.select("article.bd-article")[0]
    for node in article.select(f"{SCREEN_ONLY}, script, .toctree-wrapper"):
        node.extract()
    for fold in article.select("details"):
        fold.name, fold["class"] = "div", "solution"
        fold.select("summary")[0].name = "header"
    for node in article.select("[id]"):
        node["id"] = anchor(name, str(node["id"]))
    article["id"] = anchor(name)

    def from_root(path: str) -> str:
        return posixpath.normpath(posixpath.join(posixpath.dirname(name), path))

    for image in article.select("img:not([src^='data:'])"):
        image["src"] = from_root(str(image["src"]))
    for link in article.select("a[href]"):
        address = urlsplit(str(link["href"]))
        target = from_root(address.path).removesuffix(".html") if address.path else name
        if address.scheme:
            continue
        if target in pages():
            link["href"] = f"#{anchor(target, address.fragment)}"
        else:  # a download, or the module's source
            link.unwrap()
    return article


def join_pages(site: Path) -> str:
    articles = {name: read_page(site, name) for name in pages()}
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    template = Path(__file__).with_name("print.html").read_text(encoding="utf-8")
    return Template(template).render(
        config=yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8")),
        toc=toc,
        articles=articles,
    )


def print_book(document: Path) -> bytes:
    """Print twice: the first printing tells on which page each entry of the contents falls."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_chromium()).new_page()
        page.goto(document.as_uri(), timeout=300_000)
        page.evaluate("async () => { await MathJax.startup.promise; await document.fonts.ready }")
        draft = PdfReader(BytesIO(page.pdf(prefer_css_page_size=True)))
        places = {
            name.lstrip("/"): draft.get_destination_page_number(place)
            for name, place in draft.named_destinations.items()
        }
        page.evaluate(
            """places => document.querySelectorAll('nav a').forEach(link => {
                link.lastElementChild.textContent = places[link.hash.slice(1)] + 1 })""",
            places,
        )
        return page.pdf(prefer_css_page_size=True, outline=True, tagged=True)


def offer(site: Path) -> None:
    """Link to the PDF from every page's download menu, and from the welcome page's text."""
    for name in pages():
        path = site / f"{name}.html"
        address = posixpath.relpath(NAME, posixpath.dirname(name))
        text = path.read_text(encoding="utf-8")
        if f'href="{address}"' in text:
            continue
        entry = (
            f'<li><a href="{address}" class="btn btn-sm dropdown-item">'
            '<span class="btn__icon-container"><i class="fas fa-book"></i></span> '
            '<span class="btn__text-container">Whole book (PDF)</span></a></li>'
        )
        text = re.sub(r"(?s)(dropdown-download-buttons.*?)(</ul>)", rf"\1{entry}\2", text, count=1)
        link = f'<a href="{address}">one PDF of the whole book</a>'
        sentence = f'<span class="pdf-offer">There is also {link}.</span>'
        path.write_text(text.replace("<!-- pdf -->", sentence), encoding="utf-8")


def main(site: Path) -> None:
    if not (site / "index.html").exists():
        raise SystemExit(f"There is no site in {site}. Run `make book` first.")
    document = site / "print.html"
    try:
        document.write_text(join_pages(site), encoding="utf-8")
        (site / NAME).write_bytes(print_book(document))
    finally:
        document.unlink(missing_ok=True)
    offer(site)
    print(f"The PDF is {site / NAME}")


if __name__ == "__main__":
    main(ROOT / "_build" / "html")

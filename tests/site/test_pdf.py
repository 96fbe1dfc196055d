"""The PDF holds the whole book, and the site offers it."""

import re
import unicodedata

import nbformat
import pytest
from book_contents import chapters, pages
from bs4 import BeautifulSoup
from pdf import NAME
from pypdf import PdfReader


def squeeze(text):
    """Line breaks, spaces and ligatures are the printer's own."""
    return "".join(unicodedata.normalize("NFKC", text).split())


@pytest.fixture(scope="module")
def book(html):
    assert (html / NAME).exists(), "Run `make pdf` first."
    return PdfReader(html / NAME)


@pytest.fixture(scope="module")
def texts(book):
    return [squeeze(page.extract_text()) for page in book.pages]


def test_the_contents_give_the_page_of_every_title(html, book, texts):
    contents = "".join(texts[1:5])
    for name in pages()[1:]:
        heading = re.search(r"(?s)<article.*?(<h1>.*?</h1>)", (html / f"{name}.html").read_text())
        title = squeeze(BeautifulSoup(heading[1], "html.parser").get_text()).removesuffix("#")
        number = next(
            i for i, text in enumerate(texts, 1) if i > 4 and text.startswith(f"{i}{title}")
        )
        assert f"{title}{number}" in contents
    assert len([entry for entry in book.outline if not isinstance(entry, list)]) > len(pages())


@pytest.mark.parametrize("chapter", chapters(), ids=lambda path: path.stem)
def test_solutions_are_open_and_captions_stay_with_their_figures(book, texts, chapter):
    source = "\n".join(cell.source for cell in nbformat.read(chapter, 4).cells)
    whole = "".join(texts)
    for comment in re.findall(r"(?m)^# Solution \d+\.\d+", source):
        assert squeeze(comment) in whole
    for words in re.findall(r"<summary>Solution</summary>\s+([A-Za-z ,]{12,})", source):
        assert squeeze(words) in whole
    captions = re.findall(r"(?m)^\*\*(Figure \d+\.\d+\.)\*\* ([A-Za-z ]*)", source)
    assert captions
    for label, words in captions:
        page = next(
            p for p, text in zip(book.pages, texts, strict=True) if squeeze(label + words) in text
        )
        pictures = [item.get_object() for item in page["/Resources"].get("/XObject", {}).values()]
        assert any(picture["/Subtype"] == "/Image" for picture in pictures), label


def test_it_is_typeset_and_names_no_local_file(book, texts):
    assert not re.findall(r"\\\(|\\\[|\\sigma|\\frac", "".join(texts))
    links = [note.get_object() for page in book.pages for note in page.get("/Annots", [])]
    addresses = [link["/A"]["/URI"] for link in links if "/A" in link]
    assert addresses and all(address.startswith("http") for address in addresses)
    assert {link["/Dest"] for link in links if "/Dest" in link} <= set(book.named_destinations)


def test_the_site_offers_it(html, book):
    for name in pages():
        offers = (html / f"{name}.html").read_text().count(f'href="../{NAME}"')
        assert offers == (2 if name == "book/index" else 1), name

"""Users' text stays text in HTML, Markdown and spreadsheets."""

import csv
from html import unescape
from html.parser import HTMLParser

import mistune
import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

from hypolib.pages.document import table_block, to_csv, to_html, to_markdown

names = (
    st.text("<>&*_`[]()|~$#!\\:/.=+-@\"' abw01", min_size=1)
    .map(lambda text: " ".join(text.split()))
    .filter(bool)
)


class Cells(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.cells, self.inside = [], False
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        assert not self.inside, f"<{tag}> inside a cell"
        self.inside = tag == "td"
        self.cells += [""] * self.inside

    def handle_endtag(self, tag):
        self.inside = False

    def handle_data(self, data):
        if self.inside:
            self.cells[-1] += data


def block(name):
    return table_block(pd.DataFrame({"patient": [name], "rows": [-2.5]}), "Caption.", "Invented.")


@given(names)
@example("<script>alert(1)</script>")
@example("[a](b) *c* _d_ e|f 001")
def test_a_renderer_shows_the_name_as_given(name):
    assert Cells(to_html(block(name))).cells == [name, "-2.5"]
    shown, number = Cells(mistune.html(to_markdown([block(name)]))).cells
    assert (name, "-2.5") in [(shown, number), (unescape(shown), number)]


def test_a_spreadsheet_sees_no_formula():
    for name, written in {"=1+1": "'=1+1", "@x": "'@x", "-1+2": "'-1+2", "+1": "'+1", "P-1": "P-1"}.items():
        assert list(csv.reader(to_csv(block(name)).splitlines()))[1] == [written, "-2.5", "Invented."]

"""One document as Markdown and as a self-contained HTML page. All text is escaped: none of it is markup."""

import csv
import re
from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from io import StringIO
from typing import Any, Literal

import pandas as pd

FORMULA = r"^(?=[=+@\t\r]|-(?![\d.e-]+$))"  # where a spreadsheet would see one begin
SMALLEST_SCALE = 0.7  # at which a chart's labels can be read; on a narrower screen it scrolls instead
OPENING = '<!doctype html>\n<html lang="en"><head>'
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 66rem; margin: 2rem auto; padding: 0 1rem }
p, li { max-width: 50rem }  h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }  img { max-width: 100% }
.scroll { overflow-x: auto }  table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; text-align: left; border-bottom: 1px solid #ddd }  th { background: #f3f3f3 }
.origin { color: #666; font-size: 13px; margin: .4rem 0 2rem }  .lead { font-size: 18px }
h1 { line-height: 1.2; margin: 0 0 .6rem }  a { color: #0060a0 }  nav ul { columns: 20rem; padding-left: 1.2rem }
details { margin: 1rem 0 }  summary { cursor: pointer; padding: .4rem .6rem; background: #f3f3f3 }
td:first-child { min-width: 9rem }  td { min-width: 5.5rem }  p { overflow-wrap: break-word }
@media (max-width: 40rem) { body { margin-top: 1rem; font-size: 15px }  h1 { font-size: 24px }
  .lead { font-size: 16px }  td, td:first-child { min-width: 0 }  th, td { padding: .25rem .4rem } }
"""


@dataclass(frozen=True)
class Block:
    """A piece of a document. A figure or table has a file `name`, a caption as `text`, and its data's `origin`."""

    kind: Literal["title", "heading", "lead", "text", "list", "links", "figure", "table", "fold", "unfold"]
    text: str = ""
    name: str = ""
    origin: str = ""
    # A table's cells, header first; a list's items; each link's text and target.
    rows: list[list[str]] = field(default_factory=list)
    png: bytes = b""


def table_block(table: pd.DataFrame, caption: str, origin: str, name: str = "") -> Block:
    """A table as text. Its index is shown if it has a name."""
    flat = table.reset_index() if any(table.index.names) else table
    cells = [[_text(value) for value in row] for row in flat.itertuples(index=False)]
    return Block("table", caption, name, origin, [[str(column) for column in flat.columns], *cells])


def list_block(items: Iterable[str]) -> Block:
    return Block("list", rows=[list(items)])


def links_block(targets: Mapping[str, str]) -> Block:
    """A list of links, from their text to an `anchor` or a file of ours."""
    return Block("links", rows=[list(link) for link in targets.items()])


def folded(summary: str, blocks: list[Block]) -> list[Block]:
    """Blocks that stay out of sight until the reader opens them."""
    return [Block("fold", summary), *blocks, Block("unfold")] if blocks else []


def anchor(heading: str) -> str:
    """The link to a heading, as GitHub makes it."""
    return "#" + re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def to_csv(block: Block) -> str:
    """A table, with its origin in a last column. A spreadsheet takes no cell of it for a formula."""
    notes = ["data", block.origin, *[""] * len(block.rows)]
    rows = [[*row, note] for row, note in zip(block.rows, notes, strict=False)]
    text = StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [re.sub(FORMULA, "'", cell) for cell in row] for row in rows
    )
    return text.getvalue()


def to_markdown(blocks: Iterable[Block], figures: str = "figures") -> str:
    """Each figure is linked as `NAME.png` in the folder `figures`."""
    return "\n\n".join(_markdown(block, figures) for block in blocks) + "\n"


def to_html_page(blocks: list[Block]) -> str:
    return html_page(blocks[0].text, map(to_html, blocks))


def html_page(title: str, body: Iterable[str], head: str = "", style: str = "") -> str:
    """A whole page around pieces of HTML. `head` comes straight after `OPENING`."""
    head += (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{STYLE}{style}</style>"
    )
    return "\n".join([f"{OPENING}{head}</head><body>", *body, "</body></html>\n"])


def to_html(block: Block) -> str:
    text = escape(block.text)
    match block.kind:
        case "title":
            return f"<h1>{text}</h1>"
        case "heading":
            return f'<h2 id="{anchor(block.text)[1:]}">{text}</h2>'
        case "lead":
            return f'<p class="lead">{text}</p>'
        case "text":
            return f"<p>{text}</p>"
        case "list":
            return f"<ul>{_tagged('li', block.rows[0])}</ul>"
        case "links":
            items = (f'<li><a href="{escape(target)}">{escape(name)}</a></li>' for name, target in block.rows)
            return f"<nav><ul>{''.join(items)}</ul></nav>"
        case "fold":
            return f"<details><summary>{text}</summary>"
        case "unfold":
            return "</details>"
        case "figure":
            least_px = round(SMALLEST_SCALE * int.from_bytes(block.png[16:20]))  # from the PNG's header
            return (
                f'<p>{text}</p><div class="scroll"><img alt="{text}" style="min-width: {least_px}px" '
                f'src="data:image/png;base64,{b64encode(block.png).decode()}"></div>'
            )
        case "table":
            header, *rows = block.rows
            body = "".join(f"<tr>{_tagged('td', row)}</tr>" for row in rows)
            return (
                f'<p>{text}</p><div class="scroll"><table><thead><tr>{_tagged("th", header)}</tr></thead>'
                f'<tbody>{body}</tbody></table></div><p class="origin"><em>{escape(block.origin)}</em></p>'
            )


def _markdown(block: Block, figures: str) -> str:
    text = _plain(block.text)
    match block.kind:
        case "title":
            return f"# {text}"
        case "heading":
            return f"## {text}"
        case "lead":
            return f"**{text}**"
        case "text":
            return text
        case "list":
            return "\n".join(f"- {_plain(item)}" for item in block.rows[0])
        case "links":
            return "\n".join(f"- [{_plain(name)}]({target})" for name, target in block.rows)
        case "fold" | "unfold":
            return to_html(block)
        case "figure":
            return f"{text}\n\n![{_plain(block.origin)}]({figures}/{block.name}.png)"
        case "table":
            header, *rows = ([_plain(cell) for cell in row] for row in block.rows)
            lines = [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]]
            origin = f"*{_plain(block.origin)}*" if block.origin else ""
            return "\n".join([text, "", *lines, "", origin]).strip()


def _plain(text: str) -> str:
    """Text that Markdown shows as it is. An underscore between letters is already harmless."""
    one_line = escape(" ".join(text.split()), quote=False)
    return re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", r"\\\g<0>", one_line)


def _tagged(tag: str, items: list[str]) -> str:
    return "".join(f"<{tag}>{escape(item)}</{tag}>" for item in items)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)

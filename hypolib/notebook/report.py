"""The chores of the two pages that the pipeline writes: their sections, limits and record of how they were made."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hypolib.notebook.stage import Stage
from hypolib.pages.document import (
    Block,
    anchor,
    folded,
    links_block,
    table_block,
    to_html_page,
    to_markdown,
)
from hypolib.pipeline.params import NOTEBOOKS

SIMULATOR_KEYS = ("patients", "effect", "response", "variability", "nights", "fs_hz", "seed")
LIMITS = (
    "hypolib is a research tool, not a medical device. Do not use it to decide anyone's treatment.",
    "The papers' data is private. Their figures are set beside ours, not reproduced.",
    "Where a paper is silent or only cites a method, the choice is ours; hypolib's methods page lists each one.",
    "Intervals come from resampling patients with the fitted models fixed, so they leave out the luck of training.",
    "Differences between methods are not adjusted for the number of comparisons.",
)
SIMULATED_LIMIT = (
    "The cohort is simulated, so the results describe the simulator. How people differ in their response to a low,"
    " its lag, and the response of the T wave and of SDNN are assumptions."
)
REAL_LIMIT = "Glucose readings are taken as the truth, though sensors lag, and read falsely low when lain on."
ASSUMPTIONS = (
    "How much QT varies was measured in healthy adults, awake and at rest. Sleeping children may vary more.",
    "People differ in their response, and about one in ten barely has one. It builds up over 8 minutes and dies"
    " away over 30. Neither is measured. With the papers' spread, everyone responds alike and at once.",
    "Heart rate's response grows in step with QTc's, from San's 5% at +12 ms.",
    "Most of QT's lengthening falls after the T wave's peak, as one abstract reports by day. The methods with six"
    " inputs owe their advantage to that assumption.",
    "Nearly a quarter of the night is low, as in Nuryani's study. Ordinary nights have far fewer lows.",
    "The ECG's intervals come straight from the simulator: no error of measurement, ectopic beats or posture.",
)


class Kept:
    """What the other stages kept for the report. Notebook 11's part is left out if it has not run yet."""

    def __init__(self, stage: Stage, names: Sequence[str]) -> None:
        names = [
            name for name in names if name != "night" or (stage.data_dir / name / "contents.json").exists()
        ]
        self._contents = {name: stage.contents(name) for name in names}
        self._versions = {name: stage.versions(name) for name in names}
        self.verdict: dict[str, Any] = json.loads(
            stage.need("unseen", "verdict.json").read_text(encoding="utf-8")
        )
        self.simulated = self.verdict["source"] != "real"
        self._taken: list[Block] = []

    def take(self, stage: str, *prefixes: str) -> list[Block]:
        """A stage's blocks whose names start so, or else all that have not been taken yet."""
        wanted = tuple(f"{stage}_{prefix}" for prefix in prefixes) or ""
        kept = self._contents[stage][0] if stage in self._contents else []
        blocks = [b for b in kept if b.name.startswith(wanted) and b not in self._taken]
        self._taken += blocks
        return blocks

    def opening(self, title: str, chart: list[Block]) -> list[Block]:
        """The first screen: what the data is, the answer, and one chart."""
        real = self.verdict["origin"].replace("Real data:", "The data is real:", 1)
        lead = (
            "The data is simulated. These results describe a simulator, and no patient."
            if self.simulated
            else real
        )
        answer = self.verdict.get("answer", self.verdict["sentences"][:1])
        about = [Block("text", self.verdict["data"])] if "data" in self.verdict else []
        return [Block("title", title), Block("lead", lead), Block("list", rows=[answer]), *chart, *about]

    def limits(self) -> list[Block]:
        return [
            Block("list", rows=[[LIMITS[0], SIMULATED_LIMIT if self.simulated else REAL_LIMIT, *LIMITS[1:]]])
        ]

    def record(self) -> list[Block]:
        """The parameters and versions that each stage ran with. A folder's name is cut to its last part."""
        used = {name: dict(parameters) for name, (_, parameters) in self._contents.items()}
        folder = used["cohort"]["path"].replace("\\", "/").rstrip("/").rpartition("/")[2]
        unused = () if folder == "simulated" else SIMULATOR_KEYS
        used["cohort"] = {key: value for key, value in used["cohort"].items() if key not in unused} | {
            "path": folder
        }
        settings = {name: _listed(values, " = ", "; ") for name, values in used.items()}
        versions = pd.Series(
            {name: _listed(each, " ", ", ") or "not recorded" for name, each in self._versions.items()}
        )
        by_version = versions.index.to_series().groupby(versions, sort=False).agg(", ".join)
        tables = {
            "parameters": pd.DataFrame({"stage": list(settings), "parameters": list(settings.values())}),
            "versions": pd.DataFrame({"stages": by_version.to_numpy(), "versions": by_version.index}),
        }
        blocks = [
            table_block(table, f"The {name} that each stage ran with.", "", name)
            for name, table in tables.items()
        ]
        return folded("Parameters and versions", blocks)


def section(blocks: list[Block]) -> list[Block]:
    """The first figure and the sentences in view, and the rest one click away."""
    chart = next((block for block in blocks if block.kind == "figure"), None)
    shown = [block for block in blocks if block is chart or block.kind in ("text", "list")]
    rest = [block for block in blocks if block not in shown]
    counts = ((sum(block.kind == kind for block in rest), kind) for kind in ("table", "figure"))
    summary = " and ".join(f"{count} {kind}{'s' * (count > 1)}" for count, kind in counts if count)
    return sorted(shown, key=lambda block: block is not chart) + folded(f"Show {summary}", rest)


def with_contents(sections: Mapping[str, list[Block]]) -> list[Block]:
    """The sections that hold anything, under their headings and after a list of them."""
    held = {heading: blocks for heading, blocks in sections.items() if blocks}
    contents = [Block("heading", "Contents"), links_block({heading: anchor(heading) for heading in held})]
    return contents + [
        block for heading, blocks in held.items() for block in (Block("heading", heading), *blocks)
    ]


def notebook_links() -> list[Block]:
    note = (
        "The executed notebooks, to read without Jupyter. The pipeline writes them; git does not keep them."
    )
    targets = {name.replace("_", " "): f"notebooks/{name}.html" for name in NOTEBOOKS.values()}
    return [Block("text", note), links_block(targets)]


def write_page(
    stage: Stage, blocks: list[Block], markdown: str, html: str, figures: str, tables: str
) -> None:
    """Write a document in both forms, with its figures and tables as files. The HTML links to HTML."""
    stage.write(markdown, to_markdown(blocks, figures))
    stage.write(html, to_html_page(blocks).replace('.md">', '.html">'))
    for block in blocks:
        stage.write_block(block, figures=figures, tables=tables)


def write_what_it_takes(stage: Stage) -> None:
    """Notebook 12's page, from what its finished stage kept."""
    saved = json.loads((stage.out_dir / "contents.json").read_text(encoding="utf-8"))
    blocks = [Block(**fields) for fields in saved["blocks"]]
    chart, *rest = (
        replace(b, png=(stage.out_dir / f"{b.name}.png").read_bytes()) if b.kind == "figure" else b
        for b in blocks
    )
    page = [
        Block("title", "What would it take for an alarm to work?"),
        Block("lead", "The data is simulated. These results describe a simulator, and no patient or paper."),
        chart,
        Block("heading", "What comes out"),
        Block("list", rows=[[block.text for block in rest if block.kind == "text"]]),
        *section([block for block in rest if block.kind != "text"]),
        Block("heading", "What it rests on"),
        Block("list", rows=[list(ASSUMPTIONS)]),
        Block(
            "text", f"{_listed(saved['parameters'], ' = ', '; ')}. {_listed(saved['versions'], ' ', ', ')}."
        ),
    ]
    write_page(stage, page, "what_it_takes.md", "what_it_takes.html", "what_it_takes", "what_it_takes")


def _listed(values: Mapping[str, Any], sign: str, separator: str) -> str:
    return separator.join(f"{key}{sign}{value}" for key, value in values.items()).replace("'", "")

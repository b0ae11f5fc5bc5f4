"""The two pages that the pipeline writes: their first lines, sections, limits and record of how they were made."""

import json
import re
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
    list_block,
    table_block,
    to_html_page,
    to_markdown,
)
from hypolib.pipeline.params import NOTEBOOKS
from hypolib.sources import versions

NOTEBOOK_LINKS = "notebooks"
SIMULATOR_KEYS = ("patients", "effect", "response", "variability", "nights", "fs_hz", "seed")
LIMITS = (
    "hypolib is a research tool, not a medical device. Do not use it to decide anyone's treatment.",
    "The papers' data is private. Their figures are set beside ours, not reproduced.",
    "Where a paper is silent or only cites a method, the choice is ours; hypolib's methods page lists each one.",
    "Intervals come from resampling patients with the fitted models fixed, so they omit training's own variation.",
    "Differences between methods are not adjusted for the number of comparisons.",
)
PROFILES = {
    "tiny": "It comes from the tiny profile, which only checks that the pipeline runs: its numbers mean nothing.",
    "quick": "It comes from the quick profile; the paper profile searches longer, and so gives other figures.",
    "paper": "It comes from the paper profile, the longest.",
    None: "No profile was recorded; the parameters that it ran with are at the end.",
}
ONE_COHORT = "This report tests every method on one cohort, and sets the four papers' tables beside ours."
NOT_THE_HEADLINE = "One cohort's figures owe much to chance, so the project's headline is a mean over many."
MANY_COHORTS = (
    "This page gives means over many cohorts. The report tests a single one, so its figures differ."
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
    "Nearly a quarter of the night is low, as in Nuryani's study: 1.3 episodes a night, of 80 minutes. T1D-UOM has"
    " 0.09, of 40 minutes, and HUPA-UCM 0.29, of 65.",
    "Each interval has an independent error of 2.5 ms in each window, as much as real recordings at rest show. There"
    " are no ectopic beats and no changes of posture.",
)


class Kept:
    """What the other stages kept for the report. Notebook 11's part is left out if it has not run yet."""

    def __init__(self, stage: Stage, names: Sequence[str]) -> None:
        names = [
            name for name in names if name != "night" or (stage.data_dir / name / "contents.json").exists()
        ]
        self._contents = {name: stage.contents(name) for name in names}
        self._versions = {name: stage.recorded(name).get("versions", {}) for name in names}
        self._profile = stage.recorded("unseen").get("profile")
        self.verdict: dict[str, Any] = json.loads(stage.need("unseen", "verdict.json").read_bytes())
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
        """The first screen: what the data and the page are, the answer, and one chart."""
        real = self.verdict["origin"].replace("Real data:", "The data is real:", 1)
        lead = "The data is simulated. These results describe a simulator, and no patient."
        answer = self.verdict.get("answer", self.verdict["sentences"][:1])
        about = [Block("text", self.verdict["data"])] if "data" in self.verdict else []
        what = f"{ONE_COHORT} {PROFILES[self._profile]}"
        if self.simulated:
            what += f" {NOT_THE_HEADLINE}"
            about.append(links_block({"The means over many simulated cohorts": "what_it_takes.md"}))
        first = [Block("title", title), Block("lead", lead if self.simulated else real), Block("text", what)]
        return [*first, list_block(answer), *chart, *about]

    def limits(self) -> list[Block]:
        of_cohort = SIMULATED_LIMIT if self.simulated else REAL_LIMIT
        return [list_block([LIMITS[0], of_cohort, *LIMITS[1:]])]

    def record(self) -> list[Block]:
        """The parameters and versions that each stage ran with. A folder's name is cut to its last part."""
        used = {name: dict(parameters) for name, (_, parameters) in self._contents.items()}
        folder = used["cohort"]["path"].replace("\\", "/").rstrip("/").rpartition("/")[2]
        unused = () if folder == "simulated" else SIMULATOR_KEYS
        used["cohort"] = {key: value for key, value in used["cohort"].items() if key not in unused}
        used["cohort"]["path"] = folder
        settings = {name: _listed(values, " = ", "; ") for name, values in used.items()}
        made_by = pd.Series(
            {name: _listed(each, " ", ", ") or "not recorded" for name, each in self._versions.items()}
        )
        by_version = made_by.index.to_series().groupby(made_by, sort=False).agg(", ".join)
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
    targets = {name.replace("_", " "): f"notebooks/{name}.ipynb" for name in NOTEBOOKS.values()}
    note = "The executed notebooks are in the folder notebooks beside this page. Git keeps only the paper profile's."
    return [Block("text", note), replace(links_block(targets), name=NOTEBOOK_LINKS)]


def write_page(
    stage: Stage, blocks: list[Block], markdown: str, html: str, figures: str, tables: str
) -> None:
    """Write a document in both forms, with its figures and tables as files. The HTML links to HTML.

    The Markdown may be read from git, which keeps only the paper profile's executed notebooks.
    """
    linked = [block for block in blocks if block.name != NOTEBOOK_LINKS or stage.profile == "paper"]
    stage.write(markdown, to_markdown(linked, figures))
    stage.write(html, re.sub(r'\.(md|ipynb)">', '.html">', to_html_page(blocks)))
    for block in blocks:
        stage.write_block(block, figures=figures, tables=tables)


def write_what_it_takes(stage: Stage) -> None:
    """Notebook 12's page, from what its finished stage kept."""
    blocks, parameters = list(stage.kept.values()), _listed(stage.parameters, " = ", "; ")
    answers = [b for b in blocks if b.name.startswith(f"{stage.name}_answer")]
    shown = [b for b in blocks if b.name == f"{stage.name}_headline"]
    shown.append(next(b for b in blocks if b.kind == "figure"))
    rest = [b for b in blocks if b not in answers + shown]
    page = [
        Block("title", "What would it take for an alarm to work?"),
        Block("lead", "The data is simulated. These results describe a simulator, and no patient or paper."),
        *([list_block(b.text for b in answers)] if answers else []),
        Block("text", f"{MANY_COHORTS} {PROFILES[stage.profile]}"),
        *shown,
        Block("heading", "In more detail"),
        list_block(block.text for block in rest if block.kind == "text"),
        *section([block for block in rest if block.kind != "text"]),
        Block("heading", "What it rests on"),
        list_block(ASSUMPTIONS),
        Block("text", f"{parameters}. {_listed(versions(), ' ', ', ')}."),
    ]
    write_page(stage, page, "what_it_takes.md", "what_it_takes.html", "what_it_takes", "what_it_takes")


def _listed(values: Mapping[str, Any], sign: str, separator: str) -> str:
    return separator.join(f"{key}{sign}{value}" for key, value in values.items()).replace("'", "")

"""A notebook's dealings with files: what it needs from earlier stages, and what it shows and leaves."""

import json
import os
import shutil
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, Image, display
from matplotlib.figure import Figure

from hypolib.cohort.description import read_description
from hypolib.errors import InputError
from hypolib.files import write_file
from hypolib.notebook.stand_in import STAND_IN_NOTICE, STAND_IN_ORIGIN, STAND_INS, stand_in
from hypolib.pages.document import Block, table_block, to_csv, to_html
from hypolib.parallel import Jobs
from hypolib.pipeline.folders import DERIVED, PARAMS, SCRATCH, SIMULATED, original, study_folders
from hypolib.pipeline.params import NOTEBOOKS, PROFILE_VARIABLE, RESUME, SECTIONS, checked, read_params
from hypolib.plots.style import origin_of, png
from hypolib.readers import write_table
from hypolib.sources import versions

EQUATIONS = "No data: drawn from the equations."
EXAMPLE = "Simulated data: a small example, not the cohort."
CURVE_POINTS = 100


class Stage:
    """One run of a notebook: it checks the parameters, reads earlier stages' files, and shows and keeps results.

    **It assigns to the notebook's variables.** `namespace` is the notebook's `globals()`. Each parameter there is
    checked as in `params.yaml` and replaced by its plain form, because `papermill -p` can pass only a number or
    text. No other variable is touched.

    >>> variables = {"memberships": "[3, 5]", "trials": 2, "out_dir": "scratch/06_frm"}
    >>> stage = Stage("frm", variables)
    >>> variables["memberships"]
    [3, 5]

    Relative paths start from the nearest folder with a `params.yaml`, so they mean the same in JupyterLab and on the
    command line. Figures and tables are shown with their data's origin; those given a `name` are kept for the report.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self.name, self.origin = name, ""
        top = study_folders()[0]
        self.root, self._top = original(top), top
        self.profile = os.environ.get(PROFILE_VARIABLE)  # None outside the pipeline
        self.data_dir = top / str(namespace.get("data_dir", DERIVED))
        self.out_dir = top / str(namespace["out_dir"])
        self.parameters, compute = (
            checked(section, {key: namespace[key] for key in SECTIONS[section] if key in namespace}, "")
            for section in (name, "compute")
        )
        namespace.update(self.parameters)  # the notebook's own variables; see above
        self.jobs = Jobs(**compute, store=self.out_dir / RESUME, progress=True)
        self.kept: dict[str, Block] = {}  # by name, so that running a cell again replaces what it made

    def need(self, stage: str, file: str) -> Path:
        """An earlier stage's output."""
        path = self.data_dir / stage / file
        if not path.exists():
            raise InputError(
                f"{path} does not exist yet. To make it, run `dvc repro {stage}` in {self._top}, "
                "or set data_dir to a folder in which the pipeline has run."
            )
        return path

    def read(self, stage: str, file: str) -> pd.DataFrame:
        """An earlier stage's table. Its origin becomes that of this stage's figures and tables.

        A notebook that is opened before the pipeline has run gets a simulated table instead, and says so.
        """
        name = f"{stage}/{file}"
        if name in STAND_INS and not (self.data_dir / name).exists() and self._may_simulate():
            display(HTML(to_html(Block("lead", STAND_IN_NOTICE.format(stage)))))
            self.origin = STAND_IN_ORIGIN
            return stand_in(name)
        table = pd.read_parquet(self.need(stage, file))
        self.origin = origin_of(table.attrs)
        return table

    def _may_simulate(self) -> bool:
        """Never in the pipeline, nor once the user has named a cohort or a folder of results, anywhere."""
        if self.profile or "DVC_STAGE" in os.environ or self.data_dir != self._top / DERIVED:
            return False
        params = self._top / PARAMS
        if params.exists() and Path(read_params(params)["cohort"].get("path", SIMULATED)) != SIMULATED:
            return False
        described = (self.data_dir / "cohort", self._top / SCRATCH / NOTEBOOKS["cohort"])
        return not any(read_description(folder / "cohort.json").own for folder in described)

    def contents(self, stage: str) -> tuple[list[Block], dict[str, Any]]:
        """What an earlier stage kept for the report, and the parameters it ran with."""
        contents = self.recorded(stage)
        blocks = [Block(**fields) for fields in contents["blocks"]]
        pictures = {
            b.name: self.need(stage, f"{b.name}.png").read_bytes() for b in blocks if b.kind == "figure"
        }
        return [replace(block, png=pictures.get(block.name, b"")) for block in blocks], contents["parameters"]

    def recorded(self, stage: str) -> dict[str, Any]:
        """All that an earlier stage's `finish` wrote down."""
        return json.loads(self.need(stage, "contents.json").read_bytes())

    def write(self, file: str, content: pd.DataFrame | Mapping[str, Any] | str | bytes) -> None:
        """Write a table as Parquet, a mapping as JSON, or text or bytes as they are."""
        if isinstance(content, pd.DataFrame):
            content = content.to_parquet()
        write_file(self.out_dir / file, content)

    def write_features(self, file: str, table: pd.DataFrame) -> None:
        """Write a cohort's table in the versioned form that `read_cohort` reads."""
        write_table(table, self.out_dir / file)

    def write_block(self, block: Block, figures: str = ".", tables: str = ".") -> None:
        """Write a figure as PNG or a table as CSV, in the subfolder given for its kind."""
        if block.kind == "figure":
            self.write(f"{figures}/{block.name}.png", block.png)
        elif block.kind == "table":
            self.write(f"{tables}/{block.name}.csv", to_csv(block))

    def figure(self, figure: Figure, caption: str, name: str = "", origin: str = "") -> None:
        origin = origin or self.origin
        block = Block("figure", caption, self._file_name(name), origin, png=png(figure, origin))
        display(HTML(to_html(Block("text", caption))), Image(block.png, alt=caption))
        if name:
            self.write_block(block)
            self.kept[name] = block

    def table(self, table: pd.DataFrame, caption: str, name: str = "", origin: str = "") -> None:
        origin = f"{origin or self.origin} {table.attrs.get('quoted', '')}".strip()
        block = table_block(table, caption, origin, self._file_name(name))
        display(HTML(to_html(block)))
        if name:
            self.write_block(block)
            self.kept[name] = block

    def say(self, text: str, name: str = "") -> None:
        """A sentence computed from the results."""
        display(HTML(to_html(Block("text", text))))
        if name:
            self.kept[name] = Block("text", text, self._file_name(name))

    def plot(self, table: pd.DataFrame) -> None:
        """Keep a table, thinned if it is long, for `dvc plots show`."""
        self.write(
            "plot.csv", table.iloc[:: max(1, len(table) // CURVE_POINTS)].round(4).to_csv(lineterminator="\n")
        )

    def finish(self, metrics: Mapping[str, Any] | None = None) -> None:
        """Write the figures that `dvc metrics` compares, and the list of what was kept."""
        self.write("metrics.json", metrics or {})
        blocks = [
            {key: value for key, value in asdict(b).items() if key != "png"} for b in self.kept.values()
        ]
        made = {"parameters": self.parameters, "profile": self.profile, "origin": self.origin}
        self.write("contents.json", made | {"versions": versions(), "blocks": blocks})
        shutil.rmtree(self.out_dir / RESUME, ignore_errors=True)
        inside = self.out_dir.is_relative_to(self._top)
        print(f"Saved in {self.out_dir.relative_to(self._top) if inside else self.out_dir}")

    def _file_name(self, name: str) -> str:
        return f"{self.name}_{name}" if name else ""

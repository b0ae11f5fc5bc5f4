"""Where earlier releases kept their public names, and what their notebooks and docs import. We use none of it.

An old path gives the very module that the new one does. `sources` reads the same table, so that an edit to moved
code makes an old study folder's stages stale.
"""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "pipeline.stage": "notebook.stage",
    "plots.document": "pages.document",
    "plots.review": "pages.ecg_review",
    "plots.sizes": "notebook.sizes",
    "plots.tables": "pages.tables",
    "study.alarms": "alarms.events",
    "study.cohort": "cohort.read",
    "study.comparison": "experiments.comparison",
    "study.detection": "alarms.detection",
    "study.evaluation": "evaluation.cross_validation",
    "study.fitting": "evaluation.fitting",
    "study.inputs": "cohort.inputs",
    "study.jobs": "parallel",
    "study.metrics": "evaluation.metrics",
    "study.monitor": "alarms.monitor",
    "study.published": "experiments.published",
    "study.simulate": "simulator.nights",
    "study.splits": "evaluation.splits",
    "study.summary": "evaluation.results",
    "study.survey": "notebook.survey",
    "study.synthesis": "simulator.waveform",
    "study.trials": "experiments.trials",
}


class OldPaths(Loader):
    """An importer that Python asks only when it has found no file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name == "hypolib.study":
            return ModuleSpec(name, None, is_package=True)
        moved = name.startswith("hypolib.") and name.removeprefix("hypolib.") in MOVED
        return ModuleSpec(name, self) if moved else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(
            f"hypolib.{MOVED[module.__name__.removeprefix('hypolib.')]}"
        )


sys.meta_path.append(OldPaths())

"""Import paths of earlier releases, which their notebooks still use. Nothing in hypolib does.

An old path gives the very module that the new one does. `sources` reads the same table, so that an edit to moved
code makes an old study folder's stages stale.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "pipeline.editions": "pipeline.upgrade",
    "pipeline.full_budget": "pipeline.paper_profile",
    "pipeline.kernel": "pipeline.execute",
    "pipeline.paper": "notebook.paper",
    "pipeline.report": "notebook.report",
    "pipeline.sliders": "notebook.widgets",
    "pipeline.stage": "notebook.stage",
    "pipeline.stamps": "pipeline.fingerprints",
    "pipeline.unseen": "notebook.unseen",
    "plots.document": "pages.document",
    "plots.review": "pages.ecg_review",
    "plots.sizes": "notebook.sizes",
    "plots.tables": "pages.tables",
    "study.alarms": "alarms.events",
    "study.alone": "cohort.ecg_only",
    "study.budget": "alarms.tradeoff",
    "study.calibration": "simulator.calibration",
    "study.chance": "evaluation.permutation",
    "study.cohort": "cohort.read",
    "study.comparison": "experiments.comparison",
    "study.detection": "alarms.detection",
    "study.evaluation": "evaluation.cross_validation",
    "study.fitting": "evaluation.fitting",
    "study.hearts": "simulator.physiology",
    "study.inputs": "cohort.inputs",
    "study.jobs": "parallel",
    "study.lessons": "notebook.toy_data",
    "study.live": "cli.stream",
    "study.measured": "cohort.ecg_windows",
    "study.metrics": "evaluation.metrics",
    "study.monitor": "alarms.monitor",
    "study.names": "experiments.labels",
    "study.pairing": "cohort.pairing",
    "study.personal": "evaluation.personal",
    "study.published": "experiments.published",
    "study.replay": "notebook.replay",
    "study.review": "cohort.quality",
    "study.simulate": "simulator.nights",
    "study.splits": "evaluation.splits",
    "study.store": "cohort.cache",
    "study.summary": "evaluation.results",
    "study.survey": "notebook.survey",
    "study.sweep": "experiments.effect_size",
    "study.synthesis": "simulator.waveform",
    "study.timeline": "cohort.timeline",
    "study.trials": "experiments.trials",
    "study.verdicts": "experiments.verdicts",
    "study.windows": "cohort.recording",
}


class OldPaths:
    """An importer that Python asks only when it has found no file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name == "hypolib.study":
            return ModuleSpec(name, None, is_package=True)
        moved = name.startswith("hypolib.") and name.removeprefix("hypolib.") in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(
            f"hypolib.{MOVED[module.__name__.removeprefix('hypolib.')]}"
        )


sys.meta_path.append(OldPaths())

"""`reports/metrics/headline.json`: the few figures that `dvc metrics show` and `dvc exp show` compare.

No stage owns the file, so any stage that runs alone can renew it. Each leaves its figures beside its results, with a
fingerprint of its parameters and input tables, and a figure whose fingerprint no longer holds is null.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from hypolib.files import write_file
from hypolib.pipeline.folders import DERIVED, REPORTS

FILE = "headline.json"
KEYS = ("fis_auc", "frm_auc", "vtwnn_auc", "sfissvm_auc", "unseen_auc", "own_auc")


def sign(folder: Path, stage: str, params: dict[str, Any], stages: dict[str, Any]) -> None:
    """Add the fingerprint to the figures that a notebook has just left in `folder`, if it left any."""
    if (file := folder / FILE).exists():
        write_file(file, json.loads(file.read_bytes()) | {"made_from": _fingerprint(stage, params, stages)})


def gather(params: dict[str, Any], stages: dict[str, Any]) -> None:
    left = {
        stage: json.loads(file.read_bytes()) for stage in params if (file := DERIVED / stage / FILE).exists()
    }
    figures = dict.fromkeys(KEYS)
    for stage, own in left.items():
        if own.get("made_from") == _fingerprint(stage, params, stages):
            figures |= {key: round(own[key], 3) for key in KEYS if own.get(key) is not None}
    if left:
        write_file(REPORTS / "metrics" / FILE, figures)


def _fingerprint(stage: str, params: dict[str, Any], stages: dict[str, Any]) -> str:
    whole = hashlib.sha256(json.dumps(params[stage], sort_keys=True).encode())
    for path in map(Path, stages.get(stage, {}).get("deps", [])):
        if path.suffix == ".parquet" and path.is_file():
            whole.update(path.read_bytes())
    return whole.hexdigest()

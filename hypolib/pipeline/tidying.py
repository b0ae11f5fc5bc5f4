"""An executed notebook made fit for git: small, and with nothing in it that differs from run to run."""

import os
import re
from base64 import b64decode, b64encode
from io import BytesIO
from pathlib import Path
from typing import Any

import nbformat
from PIL import Image

from hypolib.files import replacing
from hypolib.pipeline.execute import is_still

SOURCES = "../../../notebooks/"  # from reports/paper/notebooks
_LINK = r"(?<=\]\()(?!\w+:|#)[^)#]+"
_WARNING_PLACE = r"(?m)^\S.*?:\d+: (\w*Warning: .*\n)(  .*\n)?"


def tidy(path: Path) -> None:
    """Drop timings, progress bars, widgets and paths, and point links at the sources. A second call does nothing."""
    notebook = nbformat.read(path, 4)
    if "papermill" not in notebook.metadata:
        return
    study, beside = path.resolve().parents[2], {each.name for each in path.parent.iterdir()}
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {key: cell.metadata[key] for key in ("tags", "jupyter") if cell.metadata.get(key)}
        if cell.cell_type == "markdown":
            cell.source = re.sub(_LINK, lambda to: to[0] if to[0] in beside else SOURCES + to[0], cell.source)
        elif cell.cell_type == "code":
            cell.outputs = [_tidied(output, study) for output in cell.outputs if is_still(output)]
    with replacing(path) as draft:
        nbformat.write(notebook, draft)


def _tidied(output: dict[str, Any], study: Path) -> dict[str, Any]:
    forms = output.get("data", {})
    if "text" in output:
        output["text"] = re.sub(_WARNING_PLACE, r"\1", output["text"]).replace(f"{study}{os.sep}", "")
    if len(forms) > 1:
        forms.pop("text/plain", None)  # which can hold an address in memory
    if "image/png" in forms:  # with a palette, a chart takes a third of the room
        picture, smaller = Image.open(BytesIO(b64decode(forms["image/png"]))).convert("RGB"), BytesIO()
        picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(
            smaller, "png", optimize=True
        )
        forms["image/png"] = b64encode(smaller.getvalue()).decode()
    return output

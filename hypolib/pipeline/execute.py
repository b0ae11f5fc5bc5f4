"""Executing a notebook with this very Python, and showing the result as a web page."""

import re
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
import zmq
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbconvert import HTMLExporter

from hypolib.errors import InputError

WIDGET = "application/vnd.jupyter.widget-view+json"


class ThisPython(AsyncKernelManager):
    """Passes over every installed kernel, since one of any name may belong to another environment."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **settings)
        if self.has_trait("transport_encryption") and zmq.has("curve"):
            self.transport_encryption = "auto"


def execute(source: Path, executed: Path, parameters: dict[str, Any]) -> None:
    try:
        papermill.execute_notebook(
            source,
            executed,
            parameters=parameters,
            kernel_name=NATIVE_KERNEL_NAME,
            language="python",
            kernel_manager_class=ThisPython,
            progress_bar=False,
            stderr_file=sys.stderr,
            request_save_on_cell_execute=False,
            extra_arguments=["--log-level=CRITICAL"],  # or a normal shutdown is logged as an interruption
        )
    except papermill.PapermillExecutionError as error:
        if error.ename == InputError.__name__:
            raise InputError(error.evalue) from error
        raise


def as_html(executed: Path) -> str:
    """A page that links to its sibling pages, without the progress bars and widgets that need a kernel."""
    notebook = nbformat.read(executed, 4)
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"(\]\([\w-]+)\.ipynb", r"\1.html", cell.source)
            cell.source = re.sub(r"\]\(([\w./-]+\.md)", r"](../../notebooks/\1", cell.source)
        elif cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if is_still(output)]
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True, require_js_url="data:,")
    return exporter.from_notebook_node(notebook, {"metadata": {"name": executed.stem}})[0]


def is_still(output: dict[str, Any]) -> bool:
    """Whether a cell's output can be read without a kernel. A widget is dropped from it, in place."""
    forms = output.get("data", {})
    if forms.pop(WIDGET, None):
        return bool(forms.keys() - {"text/plain"})
    return "text" not in output or not all(
        "%|" in line for line in output["text"].splitlines() if line.strip()
    )

"""A figure with sliders in a live notebook, and a still picture everywhere else."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from inspect import signature
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import HTML, Image, display
from matplotlib.figure import Figure

from hypolib.errors import InputError
from hypolib.pages.document import Block, to_html
from hypolib.plots.style import png


def sliders(draw: Callable[..., Figure], caption: str, origin: str, **ranges: Sequence[Any]) -> None:
    """Show `draw(**values)`, with a slider for each keyword that steps through its values.

    A slider starts at the default that `draw` gives that argument, or else at its middle value. Under papermill
    and nbval, in HTML and without ipywidgets, the picture at the starting values is all that is shown.
    """
    steps = {name: list(values) for name, values in ranges.items()}
    start = {name: _start(draw, name, values) for name, values in steps.items()}
    picture = png(draw(**start), origin)
    if not _live():
        held = ", ".join(f"{name} = {_label(value)}" for name, value in start.items())
        caption = (
            f"{caption} Drawn at {held}; JupyterLab has {'sliders' if len(start) > 1 else 'a slider'} here."
        )
        display(HTML(to_html(Block("text", caption))), Image(picture, alt=caption))
        return

    import ipywidgets

    image = ipywidgets.Image(value=picture, layout={"max_width": "100%", "align_self": "flex-start"})
    controls = {
        name: ipywidgets.SelectionSlider(
            options=[(_label(value), value) for value in values],
            value=start[name],
            description=name,
            continuous_update=False,
            style={"description_width": "9em"},
            layout={"width": "32em"},
        )
        for name, values in steps.items()
    }

    def redraw(_: object) -> None:
        image.value = png(draw(**{name: control.value for name, control in controls.items()}), origin)

    for control in controls.values():
        control.observe(redraw, "value")
    panel = ipywidgets.VBox([*controls.values(), image])
    display(HTML(to_html(Block("text", caption))))
    # A viewer without the kernel falls back on the picture.
    display(panel._repr_mimebundle_() | {"image/png": picture}, raw=True)


def _start(draw: Callable[..., Figure], name: str, values: list[Any]) -> Any:
    if not values:
        raise InputError(f"The slider {name} has no values. Give a list of them.")
    argument = signature(draw).parameters.get(name)
    if argument is None or argument.default is argument.empty:
        return values[len(values) // 2]
    if argument.default in values:
        return argument.default
    return min(values, key=lambda value: abs(value - argument.default))


def _label(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _live() -> bool:
    """Whether someone is at the notebook. Batch runners tell the kernel that nobody can answer a prompt."""
    kernel = getattr(get_ipython(), "kernel", None)
    request = kernel.get_parent().get("content", {}) if kernel else {}
    return bool(request.get("allow_stdin")) and find_spec("ipywidgets") is not None

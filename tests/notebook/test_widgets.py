import ipywidgets
import pytest
from IPython.display import Image
from matplotlib.figure import Figure

from hypolib import InputError
from hypolib.notebook import widgets as module


@pytest.fixture
def show(monkeypatch):
    """Shows two sliders, and gives what was displayed and the values of each drawing."""

    def show(k=(0.1, 0.3, 0.9)):
        shown, drawn = [], []

        def draw(n, k=0.8):
            drawn.append((n, k))
            return Figure(figsize=(n, 1))

        monkeypatch.setattr(module, "display", lambda *things, **_: shown.extend(things))
        module.sliders(draw, "A line.", "No data.", n=range(1, 4), k=k)
        return shown, drawn

    return show


def test_with_nobody_at_the_notebook_there_is_one_still_picture(show):
    (caption, picture), drawn = show()
    assert drawn == [(2, 0.9)]
    assert "n = 2, k = 0.9" in caption.data and isinstance(picture, Image)


def test_moving_a_slider_draws_again_and_the_first_picture_is_kept_for_export(show, monkeypatch):
    panels, box = [], ipywidgets.VBox
    monkeypatch.setattr(module, "_live", lambda: True)
    monkeypatch.setattr(ipywidgets, "VBox", lambda children: panels.append(children) or box(children))
    (_, bundle), drawn = show()
    n, _, image = panels[0]
    assert bundle["image/png"] == bytes(image.value)
    n.value = 3
    assert drawn == [(2, 0.9), (3, 0.9)] and bundle["image/png"] != bytes(image.value)


def test_a_slider_needs_values(show):
    with pytest.raises(InputError, match="slider k has no values"):
        show(k=[])

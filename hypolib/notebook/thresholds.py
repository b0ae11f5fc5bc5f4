"""Notebook 11's ways to set a detector's threshold, and to move it."""

from copy import deepcopy

from sklearn.base import clone

from hypolib.alarms.tradeoff import SNOOZE_MIN
from hypolib.errors import warn
from hypolib.models import Detector


def with_threshold_rule(
    model: Detector, false_alarms: float | None, specificity: float | None
) -> tuple[Detector, str]:
    """An untrained model given any `specificity`, which outranks a limit, and a sentence on its threshold."""
    if specificity is None and false_alarms is not None:
        return model, (
            f"The threshold is set on the training nights, for false alarms at {false_alarms:g} in eight hours;"
            f" one that rings on counts again every {SNOOZE_MIN} minutes."
        )
    if specificity is not None and "specificity" in model.get_params():
        rule = f"The threshold is set on validation patients, for a specificity of {specificity:g}."
        return clone(model).set_params(specificity=specificity), rule
    if specificity is not None:
        message = "This method takes no specificity, so it keeps its own threshold. Unset specificity to use a limit."
        warn(message)
    return model, "The threshold is the method's own."


def with_threshold(model: Detector, threshold: float) -> Detector:
    """A copy of a trained model that classifies a window as low from this score upwards, in place of zero."""
    moved = deepcopy(model)
    moved.context_["threshold"] = model.context_.get("threshold", 0) + threshold
    for outdated in ("budget", "tested"):
        moved.context_.pop(outdated, None)
    return moved

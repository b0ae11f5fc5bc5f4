"""What a reader calls each detector, and whose it is."""

from hypolib.experiments.trials import BASELINES

REFERENCE = "The simulator's own response"
FOUR_SYSTEMS = ("fis-io", "frm", "vtwnn", "sfissvm")
GROUPS = {
    "Lai": {
        "fis-io": "Fuzzy inference system (FIS)",
        "fis-wmde": "FIS by WM-DE",
        "fis-dwmde": "FIS by DWM-DE",
        "fis-no-validation": "FIS without validation",
        "nn-rd": "Neural rule discovery",
        "lr": "Linear regression",
    },
    "Ling": {
        "frm": "Fuzzy reasoning model (FRM)",
        "ffnn": "Feed-forward network",
        "mr": "Multiple regression",
    },
    "San": {
        "vtwnn": "Wavelet network (VTWNN)",
        "wnn": "Wavelet network, fixed translation",
        "mr-fis": "Multiple regression with a FIS",
    },
    "Nuryani": {"sfissvm": "Fuzzy SVM (SFisSvm)", "ssvm": "Swarm SVM (SSvm)"},
    "Ours": {"fis-smooth": "Smooth FIS"},
}
OTHERS, YOURS = "Baselines", "Yours"
_NAMES = {code: name for group in GROUPS.values() for code, name in group.items()}


def real_name(label: str) -> str:
    """A label with the detector's code at its start written out, as in "fis-smooth, wider set"."""
    code, comma, rest = label.partition(",")
    return _NAMES.get(code, code) + comma + rest


def group_of(label: str) -> str:
    code = label.partition(",")[0]
    if code in ("logistic", "boosting") or code.startswith((*BASELINES, REFERENCE)):
        return OTHERS
    return next((group for group, names in GROUPS.items() if code in (*names, *names.values())), YOURS)


def by_paper(labels: list[str]) -> list[str]:
    """Labels in the order of the papers, each system before its comparators, then the user's and the baselines."""
    order = {code: place for place, code in enumerate(_NAMES)}

    def place(label: str) -> tuple[bool, bool, int]:
        return label == REFERENCE, group_of(label) == OTHERS, order.get(label.partition(",")[0], len(order))

    return sorted(labels, key=place)

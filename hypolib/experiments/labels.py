"""What a reader calls each detector, and whose it is."""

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
OTHERS = "Baselines"
_NAMES = {code: name for group in GROUPS.values() for code, name in group.items()}


def real_name(label: str) -> str:
    """A label with the detector's code at its start written out, as in "fis-smooth, wider set"."""
    code, comma, rest = label.partition(",")
    return _NAMES.get(code, code) + comma + rest


def group_of(label: str) -> str:
    return next((group for group, codes in GROUPS.items() if label.partition(",")[0] in codes), OTHERS)


def by_paper(labels: list[str]) -> list[str]:
    """Labels in the order of the papers, each system before its comparators, and the baselines last."""
    order = {code: place for place, code in enumerate(_NAMES)}
    return sorted(
        labels, key=lambda label: (label == REFERENCE, order.get(label.partition(",")[0], len(order)))
    )

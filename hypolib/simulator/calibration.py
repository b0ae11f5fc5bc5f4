"""How much a cohort's hearts vary and how they differ in a low, in figures that real data can give too."""

import numpy as np
import pandas as pd

from hypolib.cohort.inputs import corrected_ms

# Each figure of `variation`: its title, what `benchmarks/calibration.py` finds in real data, and where.
REAL = {
    "qtc": ("QTc (Bazett), within a person, %", (1.9, 1.9), "placebo days"),
    "qtcf": ("QTc (Fridericia), within a person, %", (1.5, 1.5), "placebo days"),
    "power": ("Power of RR that QT follows", (0.36, 0.28), "placebo days"),
    "power_sd": ("That power's SD between people", (0.09, 0.11), "placebo days"),
    "tpte_ms": ("TpTe, within a person, %", (4.7, 3.6), "placebo days"),
    "t_amplitude": ("T amplitude, within a person, %", (11.0, 8.6), "placebo days"),
    "t_with_hr": ("Its correlation with heart rate", (-0.64, -0.49), "placebo days"),
    "qtc_step": ("QTc's step between windows, %", (0.66,), "QT Database"),
    "hr_bpm": ("Heart rate, within a night, %", (13.1, 12.5), "type 1 diabetes"),
    "hr_step": ("Heart rate's step between windows, %", (9.6, 5.1), "type 1 diabetes"),
    "rmssd_ms": ("RMSSD, within a night, %", (27.1,), "sleep laboratory"),
    "sdnn_ms": ("SDNN, within a night, %", (37.3,), "sleep laboratory"),
    "qtc_between": ("QTc, between people, %", (5.1, 4.4), "placebo days"),
    "hr_between": ("Heart rate, between people, %", (11.5, 8.9), "type 1 diabetes"),
    "qtc_divided": ("QTc, between people after dividing by time zero, %", (2.4, 2.1), "placebo days"),
    "hr_divided": (
        "Heart rate, between people after dividing by time zero, %",
        (17.4, 11.3),
        "type 1 diabetes",
    ),
}
CREDIT = (
    "Real data: placebo days of ECGRDVQ and ECGDMMLD (Johannesen et al.), the QT Database (Laguna et al.), nights of"
    " T1D-UOM (Alsuhaymi et al.) and HUPA-UCM (Hidalgo et al.), and Apnea-ECG's controls (Penzel et al.)."
)


def variation(table: pd.DataFrame) -> pd.Series:
    """Those figures of `REAL` that a table of `patient`, `night` and measurements in time order allows.

    Spreads are standard deviations of logarithms. Those within a night are the median over people of each one's
    median night. Those between people take one night at a time, as a study of one night a person would.
    """
    logs = np.log(table.filter(["hr_bpm", "qt_ms", "tpte_ms", "t_amplitude", "rmssd_ms", "sdnn_ms"]))
    if "qt_ms" in logs:
        logs = logs.assign(qtc=logs.qt_ms + logs.hr_bpm / 2, qtcf=logs.qt_ms + logs.hr_bpm / 3)
    keys = [table["patient"], table["night"]]
    nights = logs.groupby(keys)

    def typical(by_night: pd.Series) -> float:
        return by_night.groupby(level=0).median().median()

    def between(by_night: pd.Series) -> float:
        weights = 1 / by_night.groupby(level=0).transform("size")
        return 100 * float(np.sqrt(np.cov(by_night, aweights=weights)))

    def with_hr(name: str) -> pd.Series:
        centred = logs[[name, "hr_bpm"]] - nights[[name, "hr_bpm"]].transform("mean")
        return (centred[name] * centred["hr_bpm"]).groupby(keys).sum() / (nights[name].count() - 1)

    figures = {name: 100 * typical(nights[name].std()) for name in logs}
    for short, name in {"hr": "hr_bpm", "qtc": "qtc"}.items():
        if name in logs:
            figures[f"{short}_step"] = 100 * nights[name].diff().std()
            figures[f"{short}_between"] = between(nights[name].mean())
            figures[f"{short}_divided"] = between(nights[name].mean() - nights[name].first())
    if "qt_ms" in logs:
        power = -with_hr("qt_ms") / nights["hr_bpm"].var()
        figures |= {"power": power.mean(), "power_sd": power.std()}
    if "t_amplitude" in logs:
        figures["t_with_hr"] = typical(
            with_hr("t_amplitude") / nights["t_amplitude"].std() / nights["hr_bpm"].std()
        )
    return pd.Series({name: figures[name] for name in REAL if name in figures})


def beside_real(**cohorts: pd.DataFrame) -> pd.DataFrame:
    """A row for each figure of `REAL`, with a column for each prepared cohort."""
    real = pd.DataFrame(REAL, index=["figure", "real", "measured on"]).T
    real["real"] = real["real"].map(lambda values: " and ".join(f"{value:g}" for value in values))
    simulated = {name: variation(rows).round(2) for name, rows in cohorts.items()}
    table = real.assign(**simulated).set_index("figure")
    table.attrs["quoted"] = CREDIT
    return table


def response_size(prepared: pd.DataFrame) -> pd.DataFrame:
    """For each patient who has both, their mean `qtc_ms` and `hr_bpm` when low, less that at normal glucose."""
    rows = prepared.dropna(subset=["hypo", "hr_bpm"])
    values = rows[["hr_bpm"]]
    if "qt_ms" in rows:
        values = values.assign(qtc_ms=corrected_ms(rows["qt_ms"], rows["hr_bpm"]))
    low = rows["hypo"].astype(bool)
    means = [values[at].groupby([rows["patient"], rows["night"]]).mean() for at in (low, ~low)]
    return (means[0] - means[1]).groupby(level="patient").mean().dropna()


def describe_response(prepared: pd.DataFrame) -> str:
    """A sentence on how this cohort's hearts differ between low and normal glucose, drift and chance included."""
    sizes = response_size(prepared)
    if sizes.empty:
        return "No night of this cohort has both low and normal glucose."
    changes = [
        f"{title} by {sizes[name].mean():+z.1f} {unit} (from {sizes[name].min():z.0f} to {sizes[name].max():z.0f}"
        " across patients)"
        for name, title, unit in (("qtc_ms", "QTc", "ms"), ("hr_bpm", "heart rate", "bpm"))
        if name in sizes
    ]
    sentence = f"In this cohort, low windows differ from normal ones in {' and in '.join(changes)}."
    return sentence.replace("-", "−")

"""docs/workbench.md runs as written, in an empty folder."""

import json
import re

import pandas as pd
import pytest


@pytest.mark.slow
def test_the_page_leads_from_init_to_a_report_and_a_plot(root, run, tmp_path):
    page = (root / "docs/workbench.md").read_text(encoding="utf-8")
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", page, re.S | re.M):
        run(*(["bash", "-e"] if language == "sh" else ["python"]), "-c", code, cwd=tmp_path)

    ranking = pd.read_csv(tmp_path / "reports/tables/unseen_ranking.csv", index_col="method")
    assert ranking.columns[0] == "AUC"
    assert ranking.loc[ranking["paper"] == "Yours", "inputs"].to_dict() == {
        "Mean rise": "hr, qtc, eda_us",
        "Forest": "hr, eda_us",
    }
    first_screen = (tmp_path / "reports/README.md").read_text(encoding="utf-8").partition("## Contents")[0]
    assert "Your model Mean rise" in first_screen and "The data is simulated" in first_screen
    headline = json.loads((tmp_path / "reports/metrics/headline.json").read_bytes())
    assert all(0 < auc < 1 for auc in headline.values())
    assert headline["own_auc"] == pytest.approx(float(ranking.loc["Mean rise", "AUC"][:4]), abs=0.006)
    assert (tmp_path / "scratch/sweep.png").exists()
    assert "my_models.py" in run("git", "status", "--short", cwd=tmp_path)

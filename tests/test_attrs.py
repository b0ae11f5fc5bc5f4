"""No table carries state that `hypolib.attrs` does not declare."""

import re

from hypolib import detect, detector, evaluate, prepare, read_cohort, simulate_table
from hypolib.attrs import CONTEXT_KEYS, Attrs
from hypolib.readers import write_table
from hypolib.sources import PACKAGE


def test_every_key_that_the_source_names_is_declared():
    source = "\n".join(file.read_text(encoding="utf-8") for file in PACKAGE.rglob("*.py"))
    named = set(re.findall(r"""attrs(?:\[|\.(?:get|pop|setdefault)\(| \|?= \{\s*)["'](\w+)["']""", source))
    assert {"window_s", "quoted"} < named <= set(Attrs.__annotations__)


def test_every_key_that_a_table_carries_is_declared_with_its_type(tmp_path):
    write_table(simulate_table(4, effect=3), tmp_path / "table.csv")
    rows = prepare(cohort := read_cohort(tmp_path / "table.csv"), baseline="median")
    model = detector("logistic").fit(rows[["hr", "qtc"]], rows["hypo"])
    tested = evaluate(detector("logistic"), rows, ["hr", "qtc"], folds=2)
    for table in (cohort, rows, tested.predictions, detect(model, simulate_table(1))):
        assert table.attrs
        for key, value in table.attrs.items():
            assert isinstance(value, Attrs.__annotations__[key]), key
    assert all(model.context_[key] == rows.attrs[key] for key in CONTEXT_KEYS if key in rows.attrs)

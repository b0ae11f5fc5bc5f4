import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypolib import InputError
from hypolib.evaluation.splits import describe, find_patient, split_patients, split_rows, thin


def cohort(with_lows, without, rows=10):
    records = [
        (f"{p:03}", p < with_lows and row < 2) for p in range(with_lows + without) for row in range(rows)
    ]
    return pd.DataFrame(records, columns=["patient", "hypo"])


@given(st.integers(3, 12), st.integers(0, 12), st.integers(0, 99))
def test_patients_stay_whole_and_every_part_has_both_classes(with_lows, without, seed):
    rows = cohort(with_lows, without)
    rows["part"] = split_patients(rows, seed=seed)
    sizes = describe(rows, "part")
    assert sizes.patients.sum() == with_lows + without and sizes.patients.max() - sizes.patients.min() <= 1
    assert len(sizes) == 3 and (sizes.low > 0).all()
    assert split_patients(rows[::-1], seed=seed).sort_index().equals(rows["part"])


def test_sixteen_patients_split_five_five_six_and_the_seed_matters():
    rows = cohort(14, 2)
    assert describe(rows.assign(part=split_patients(rows)), "part").patients.tolist() == [5, 5, 6]
    assert not split_patients(rows, seed=1).equals(split_patients(rows, seed=2))


def test_an_impossible_split_says_why():
    with pytest.raises(InputError, match="2 of 9 have both"):
        split_patients(cohort(2, 7))
    with pytest.raises(InputError, match="2 low and 8 normal"):
        split_rows(cohort(1, 0))


def test_nuryanis_rows_split_into_nuryanis_thirds():
    rows = pd.DataFrame({"patient": "a", "hypo": [False] * 1326 + [True] * 399})
    assert (
        describe(rows.assign(part=split_rows(rows)), "part")[["rows", "low"]].values.tolist()
        == [[575, 133]] * 3
    )


def test_thinning_spares_the_rare_class():
    rows = cohort(30, 30, rows=100)
    assert thin(rows, 200).hypo.agg(["size", "sum"]).tolist() == [200, 50]
    assert thin(rows, 1000).hypo.sum() == 60
    assert thin(rows, None) is rows


def test_a_patient_called_001_is_found_after_yaml_has_made_it_1():
    rows = cohort(3, 0)
    assert find_patient(rows, 1) == find_patient(rows, "001") == "001"
    with pytest.raises(InputError, match="001 or 1"):
        find_patient(rows.replace({"002": "1"}), 1)
    with pytest.raises(InputError, match="Unknown patient '1'"):
        find_patient(rows, "1")

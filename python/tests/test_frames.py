"""The type of a frame's column follows from what it means, and not from its cells."""

import pandas as pd
import pytest

import petribound

TEXT = pd.Series([""]).dtype

# Its names look like numbers, or like the headings of other tables, and its figures are whole.
MODEL = petribound.parse("""
    param kind = 1
    place "007" = 1, name
    timed "1e3": "007" -> name, mean kind
    timed "nan": name -> "007", mean 1
    measure figure = E(#"007" + #name)
    cost "007" = 1, max 3
    cost kind = 1, to 0.5, step 0.5
""")

SIMULATED = {"precision": 0.2}
SWEPT = {"bottleneck": TEXT, "bottleneck_changes": bool, "error": TEXT, "warning": TEXT, "point": "int64"}

TABLES = [
    ("semiflows", {}, {"semiflow": "int64", "node": TEXT, "weight": "int64"}),
    ("visits", {}, {"transition": TEXT}),
    ("bound", {}, {"kind": TEXT, "name": TEXT}),
    ("approximate", {}, {"kind": TEXT, "name": TEXT}),
    ("solve", {}, {"kind": TEXT, "name": TEXT}),
    ("transient", {"at": [0, 1]}, {}),
    ("simulate", SIMULATED, {"kind": TEXT, "name": TEXT}),
    ("simulate", {"at": 1, **SIMULATED}, {"name": TEXT}),
    ("compare", {}, {"figure": TEXT, "name": TEXT, "kind": TEXT}),
    ("sensitivity", {}, {"name": TEXT}),
    ("assign", {"target": 1}, {"name": TEXT}),
    ("assign", {"target": 0.1}, {"name": TEXT}),
    ("optimize", {"frontier": True, "exact": True, "target": 1}, {}),
    ("export", {"what": "probabilities"}, {"state": "int64", "007": "int64", "name": "int64"}),
    ("sweep", {"vary": "kind=1,2", "assign": True}, SWEPT),
    ("sweep", {"vary": "kind=-1,0.5", "assign": True}, SWEPT),
]


@pytest.mark.filterwarnings("ignore::petribound.PetriboundWarning")
@pytest.mark.parametrize(("function", "keywords", "others"), TABLES)
def test_every_column_is_of_floats_but_for_these(function, keywords, others):
    frame = getattr(petribound, function)(MODEL, **keywords).to_pandas()
    assert dict(frame.dtypes) == dict.fromkeys(frame.columns, "float64") | others


def test_a_name_that_looks_like_a_number_stays_as_it_is(tmp_path):
    assert list(petribound.solve(MODEL).to_pandas()["name"]) == ["1e3", "nan", "007", "name", "figure"]
    assert list(petribound.visits(MODEL).to_pandas()["transition"]) == ["1e3", "nan"]
    assert list(petribound.sweep(MODEL, "kind=1").to_pandas()["bottleneck"]) == ["007"]
    (tmp_path / "one.sharpe").write_text("expr 1\nend\n")
    assert list(petribound.sharpe(tmp_path / "one.sharpe").to_pandas()["expression"]) == ["1"]

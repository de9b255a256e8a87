"""Calls that a type checker must accept. `test_package.py` has mypy read this file, and nothing runs it."""

import pandas
from typing_extensions import assert_type

import petribound
from petribound import results


def client(model: petribound.Model, flag: bool, word: str, name: str | None) -> None:
    assert_type(petribound.optimize(model), results.Sized)
    assert_type(petribound.optimize(model, frontier=True, plot=word), results.Frontier)
    assert_type(petribound.optimize(model, frontier=flag, plot=name), results.Sized | results.Frontier)
    assert_type(petribound.semiflows(model, count=flag).count, int)
    assert_type(petribound.export(model, "generator"), petribound.Generator)
    assert_type(petribound.export(model, word), petribound.Generator | results.Probabilities | results.Graph)
    assert_type(petribound.example(word), petribound.Model)
    assert_type(petribound.solve(model).to_pandas(), pandas.DataFrame)
    print(petribound.example(name))


def with_a_row(model: petribound.Model, row: "pandas.Series[float]") -> None:
    design = petribound.optimize(model.with_values(row), set=row)
    petribound.solve(model.with_values(design.settings), set={"re": 0.1, "users": 2})

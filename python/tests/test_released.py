"""Release 077640a keeps working: its names, its signatures and what it pickled.

`package.json` and `package.pickle` are a record that this release made, so a later one never writes them again.
"""

import functools
import inspect
import json
import pickle
import typing

import pytest
from conftest import ROOT

import petribound

FOLDER = ROOT / "tests" / "files" / "released-077640a"
RECORD = json.loads((FOLDER / "package.json").read_text(encoding="utf-8"))


def named(path):
    return functools.reduce(getattr, path.split("."), petribound)


def base_names(kind):
    return {base.__name__ for base in kind.__mro__}


def test_every_name_is_still_exported():
    assert set(RECORD["exported"]) <= set(petribound.__all__) <= set(dir(petribound))


@pytest.mark.parametrize("name", RECORD["functions"])
def test_a_function_takes_the_same_arguments(name):
    old = RECORD["functions"][name]
    signature = inspect.signature(named(name))
    by_position = signature.bind_partial(*old["positional"]).arguments
    assert list(by_position) == old["positional"]
    signature.bind_partial(**dict.fromkeys(old["keywords"]))
    for keyword, default in old["defaults"].items():
        assert repr(signature.parameters[keyword].default) == default, keyword
    # It needs no argument that it did not need then.
    signature.bind(*(argument for argument in old["positional"] if argument not in old["defaults"]))


def test_the_shared_keywords_are_still_taken():
    options = {
        "set": {"re": 0},
        "no_faults": True,
        "reference": "work",
        "net": "1",
        "threads": 1,
        "max_states": 1e3,
        "max_memory": "1G",
        "time_limit": 600,
        "tolerance": 1e-8,
        "precision": 0.1,
        "seed": 2,
        "max_firings": 1e6,
        "progress": False,
    }
    assert options.keys() <= petribound.Options.__annotations__.keys()
    # Three users who think for 2 keep one server idle for 4/19 of the time.
    assert petribound.solve(FOLDER / "server.pnml", **options).throughput["work"] == pytest.approx(15 / 19)


@pytest.mark.parametrize("name", RECORD["classes"])
def test_a_class_keeps_its_bases_and_attributes(name):
    old, kind = RECORD["classes"][name], named(name)
    assert set(old["bases"]) <= base_names(kind)
    assert set(old["attributes"]) <= {*dir(kind), *typing.get_type_hints(kind)}
    if "fields" in old:
        # A tuple is unpacked, so it cannot grow.
        assert list(kind._fields) == old["fields"]


@pytest.fixture(scope="module")
def unpickled():
    return pickle.loads((FOLDER / "package.pickle").read_bytes())


def assert_has_the_keys(record, data):
    """Each key is an item and an attribute, at any depth."""
    if isinstance(data, dict):
        for key, value in data.items():
            assert getattr(record, "from_" if key == "from" else key) == record[key]
            assert_has_the_keys(record[key], value)
    elif isinstance(data, list):
        for item, value in zip(record, data, strict=True):
            assert_has_the_keys(item, value)
    else:
        assert record == data


@pytest.mark.parametrize("name", RECORD["results"])
def test_a_pickled_result_opens_whole(unpickled, name):
    old, result = RECORD["results"][name], unpickled[name]
    assert isinstance(result, named(old["class"]))
    assert result.to_dict() == old["json"]
    assert_has_the_keys(result, old["json"])
    assert repr(result)
    assert pickle.loads(pickle.dumps(result)) == result
    if "text" in old:
        assert str(result) == old["text"]
    if "csv" in old:
        assert result.to_csv() == old["csv"]
        frame = result.to_pandas()
        assert set(old["columns"]) <= set(frame.columns)
        assert len(frame) == old["csv"].count("\n") - 1


def test_a_pickled_result_still_does_its_work(unpickled):
    assert "server.pn" in unpickled["analyze"].to_html()
    assert unpickled["sweep"].plot("exact").svg.startswith("<svg")
    assert unpickled["frontier"]._repr_svg_().startswith("<svg")
    assert unpickled["generator"].to_scipy().sum(axis=1) == pytest.approx(0)


@pytest.mark.parametrize("name", RECORD["models"])
def test_a_pickled_model_opens_whole(unpickled, name):
    assert str(unpickled[name]).split() == RECORD["models"][name].split()
    assert petribound.compose(unpickled[name]).places > 0


@pytest.mark.parametrize("name", RECORD["exceptions"])
def test_a_pickled_exception_opens_whole(unpickled, name):
    old, error = RECORD["exceptions"][name], unpickled[name]
    assert type(error) is named(name)
    assert str(error) == old["text"]
    for attribute, value in old["attributes"].items():
        assert getattr(error, attribute) == (tuple(value) if isinstance(value, list) else value), attribute


def test_pickled_tuples_open_whole(unpickled):
    assert unpickled["progress"] == petribound.Progress("designs", 3, None, 500.0)
    assert unpickled["ParseError"].location._asdict() == {"file": "<text>", "line": 1, "column": 7}

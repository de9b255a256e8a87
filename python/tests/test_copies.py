"""A copy of a model is as good as the model."""

import copy
import pickle
import shutil

import pytest
from conftest import ROOT

import petribound

FILES = ROOT / "tests" / "files"


def repickled(model):
    return pickle.loads(pickle.dumps(model))


@pytest.fixture(
    params=[copy.copy, copy.deepcopy, repickled, lambda model: repickled(repickled(model).with_values())],
    ids=["copy", "deepcopy", "pickle", "changed between pickles"],
)
def copied(request):
    return request.param


@pytest.mark.filterwarnings("ignore::petribound.PetriboundWarning")
def test_it_never_overwrites_the_files_of_the_model(copied, tmp_path, monkeypatch):
    for name in ("pool.net", "pool.def"):
        shutil.copy(FILES / name, tmp_path)
    (tmp_path / "main.pn").write_text('import "pool.net"\nparam x = 1')
    saved = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.chdir(tmp_path)
    model = petribound.load("main.pn")
    monkeypatch.chdir(tmp_path.parent)

    twin = copied(model)
    for path, contents in saved.items():
        for call in (
            lambda path: petribound.draw(twin, to="svg", output=path),
            lambda path: petribound.analyze(twin, report=path),
            lambda path: petribound.sweep(twin, "x=1,2", output=path),
            lambda path: petribound.export(twin, "generator", output=path),
        ):
            with pytest.raises(petribound.ArgumentError, match="overwritten"):
                call(path)
        assert path.read_bytes() == contents


def test_it_keeps_the_positions_of_a_drawing(copied):
    model = petribound.load(FILES / "pool.PNPRO")
    assert petribound.draw(copied(model)) == petribound.draw(model) != petribound.draw(petribound.parse(str(model)))


def test_a_pickled_example_keeps_its_comments(router):
    assert str(repickled(router)) == str(router)


def test_an_error_in_a_pickled_model_claims_no_line_of_the_file(tmp_path):
    (tmp_path / "m.pn").write_text("// A comment.\n\n\n\nplace a = 1\ntimed t: b ->, mean 1")
    with pytest.raises(petribound.ModelError) as caught:
        petribound.solve(repickled(petribound.load(tmp_path / "m.pn")))
    assert caught.value.location.file == "<copy of m.pn>"

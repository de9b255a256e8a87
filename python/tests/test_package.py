"""The package as other tools see it."""

import importlib.metadata
import inspect
import subprocess
import sys
import typing

from conftest import ROOT

import petribound


def test_every_annotation_can_be_looked_up():
    public = [getattr(petribound, name) for name in petribound.__all__]
    classes = [value for value in [*public, *vars(petribound.results).values()] if inspect.isclass(value)]
    methods = [
        value
        for kind in classes
        if kind.__module__.startswith("petribound")
        for name, value in vars(kind).items()
        if name == "__init__" or not name.startswith("_")
    ]
    for function in filter(inspect.isfunction, public + methods):
        assert "return" in typing.get_type_hints(function), function
    assert typing.get_type_hints(petribound.solve)["return"] is petribound.results.SteadyState


def test_mypy_accepts_a_client():
    call = [sys.executable, "-m", "mypy", "tests/typed_client.py"]
    outcome = subprocess.run(call, cwd=ROOT / "python", capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout


def test_the_wheel_has_the_licence():
    assert importlib.metadata.distribution("petribound").read_text("licenses/LICENSE") == (ROOT / "LICENSE").read_text()

"""Exceptions, warnings, and files that must not be lost."""

import errno
import os
import pickle

import pytest

import petribound

QUEUE = "place q\ntimed arrive: -> q, rate 1\ntimed serve: q ->, rate 2, servers 1"


def test_a_mistake_in_a_model_has_its_place():
    with pytest.raises(petribound.ModelError, match="wating") as caught:
        petribound.solve(petribound.parse("place waiting = 1\ntimed t: wating ->, mean 1"))
    assert caught.value.location == ("<text>", 2, 10)
    assert caught.value.help == "did you mean `waiting`?"
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    ("kind", "says", "call"),
    [
        (petribound.FileError, "missing.pn", lambda _: petribound.load("missing.pn")),
        (petribound.ParseError, "expected", lambda _: petribound.parse("place = 1")),
        (petribound.UnboundedError, "`q`", lambda _: petribound.solve(petribound.parse(QUEUE))),
        (petribound.ArgumentError, "petribound.parse", lambda _: petribound.solve(QUEUE)),
        (petribound.ArgumentError, "router", lambda _: petribound.example("routers")),
        (petribound.ArgumentError, "`rf`", lambda model: petribound.bound(model, set={"rf": 1})),
        (petribound.ArgumentError, "between 0 and 1", lambda model: petribound.simulate(model, precision=float("nan"))),
        (petribound.ArgumentError, "whole number", lambda model: petribound.solve(model, threads=0)),
        (petribound.ArgumentError, "KiB", lambda model: petribound.solve(model, max_memory="4 gallons")),
        (petribound.ArgumentError, "`at`", petribound.transient),
        (petribound.ArgumentError, "PNG", lambda model: petribound.draw(model, output="net.png")),
        (petribound.ArgumentError, "shard", lambda model: petribound.sweep(model, "re=0,1", shard=(-1, 2))),
        (petribound.InfeasibleError, "5", lambda model: petribound.optimize(model, target=5)),
        (petribound.LimitError, "raise max_states=", lambda model: petribound.solve(model, max_states=1e2)),
        (TypeError, "certfy", lambda model: petribound.solve(model, certfy=True)),
        (TypeError, "True or False", lambda model: petribound.sweep(model, "re=0,1", measures=["slow"])),
        (TypeError, "dictionary", lambda model: petribound.solve(model, set="re=0.1")),
        (TypeError, "number", lambda model: petribound.solve(model, time_limit="1")),
    ],
)
def test_each_kind_has_its_exception(router, kind, says, call):
    with pytest.raises(kind, match=says):
        call(router)


@pytest.mark.parametrize(
    "call",
    [
        petribound.load,
        petribound.merge,
        petribound.sharpe,
        lambda path: petribound.parse(f'import "{path}"'),
        lambda path: petribound.compose(petribound.example("router"), output=path),
    ],
)
def test_a_file_error_has_the_cause_that_the_system_gave(call):
    with pytest.raises(OSError) as caught:
        call("missing/file")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.errno, error.strerror) == (errno.ENOENT, os.strerror(errno.ENOENT))
        assert error.filename == "missing/file"
        assert error.message.startswith("cannot")
        assert str(error).startswith(error.message)


def test_a_simulation_that_falls_short_keeps_its_estimates(router):
    with pytest.raises(petribound.NoConvergenceError) as caught:
        petribound.simulate(router, max_firings=200_000)
    assert caught.value.result.converged is False


def test_a_warning_points_at_the_caller():
    with pytest.warns(petribound.PetriboundWarning, match="deadlock") as caught:
        petribound.bound(petribound.example("deadlock"))
    assert caught[0].filename == __file__


def test_a_model_is_never_overwritten(router, tmp_path):
    path = tmp_path / "router.pn"
    path.write_text(str(router))
    for call in (
        lambda: petribound.compose(path, output=path),
        lambda: petribound.analyze(path, report=path),
        lambda: petribound.sweep(petribound.load(path), "re=0,1", output=path),
        lambda: petribound.export(path, "generator", output=path),
    ):
        with pytest.raises(petribound.ArgumentError, match="overwritten"):
            call()
    assert path.read_text() == str(router)


def test_a_name_is_not_taken_for_a_flag():
    model = petribound.parse('place "--at" = 1\ntimed "--seed": "--at" -> "--at", mean 1')
    steady = petribound.solve(model)
    assert repr(steady) == str(steady).rstrip()
    assert "--at" in repr(steady)

    stuck = petribound.parse('place a = 1, "--at", "--set"\ntimed t: a -> "--at" + "--set", mean 1')
    with pytest.raises(petribound.DeadlockError, match="--at.*--set"):
        petribound.simulate(stuck)

    line = 'timed t: "--at" ->, mean 1 // see --until'
    with pytest.raises(petribound.ModelError, match="`--at`") as caught:
        petribound.solve(petribound.parse(f"place p\n{line}"))
    assert line in str(caught.value)
    with pytest.raises(petribound.FileError, match="read --net"):
        petribound.load("--net")


def test_a_flag_in_a_message_is_a_keyword():
    with pytest.raises(petribound.MissingValueError) as caught:
        petribound.solve(petribound.parse("param m\nplace a = 1\ntimed t: a -> a, mean m"))
    assert "set=" in caught.value.help
    assert "--set" not in str(caught.value)
    with pytest.raises(petribound.DeadlockError, match="`simulate at= T` and `until= COND`"):
        petribound.simulate(petribound.example("deadlock"))

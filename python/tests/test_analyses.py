"""Each function against the command of its name, and against closed forms."""

import inspect
import math
import pickle
import re
import typing

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import petribound
from petribound import Record

UNIT = "place up = 1, down\ntimed fail: up -> down, mean 9\ntimed fix: down -> up, mean 1\nmeasure avail = P(#up > 0)"

CALLS = [
    ("analyze router.pn --target 0.4", {"target": 0.4}),
    ("analyze runners.pn", {}),
    ("check deadlock.pn --reach deadlock", {"reach": "deadlock"}),
    ("semiflows duplex.pn --transitions", {"transitions": True}),
    ("semiflows router.pn --count", {"count": True}),
    ("semiflows router.pn --basis --count", {"basis": True, "count": True}),
    ("visits router.pn --reference filter", {"reference": "filter"}),
    ("bound router.pn --tight --set re=0.1", {"tight": True, "set": {"re": 0.1}}),
    ("bound open-web.pn --no-faults", {"no_faults": True}),
    ("approximate secure-database.pn", {}),
    ("solve duplex.pn --certify --tolerance 1e-6", {"certify": True, "tolerance": 1e-6}),
    ("solve deadlock.pn", {}),
    ("transient duplex.pn --at 10,1000 --until #up==0", {"at": [10, 1000], "until": "#up==0"}),
    ("transient router.pn --until #threads==2 --instants", {"until": "#threads==2", "instants": True}),
    ("simulate router.pn --precision 0.1 --seed 7 --threads 1", {"precision": 0.1, "seed": 7, "threads": 1}),
    ("simulate breakdown.pn --at 5 --precision 0.1", {"at": 5, "precision": 0.1}),
    ("sensitivity duplex.pn --measure E(#up)", {"measure": "E(#up)"}),
    ("assign router.pn --target 0.6", {"target": 0.6}),
    ("optimize router.pn --exact --budget 500", {"exact": True, "budget": 500}),
    ("optimize router.pn --goal X(arrive)>=0.3", {"goal": "X(arrive)>=0.3"}),
    ("optimize router.pn --maximize X(filter) --budget 300", {"maximize": "X(filter)", "budget": 300}),
    ("optimize router.pn --frontier", {"frontier": True}),
    ("sweep router.pn --vary re=0:0.2:0.1 --exact --assign", {"vary": "re=0:0.2:0.1", "exact": True, "assign": True}),
    ("sweep duplex.pn --vary c=0.9,1 --measures --tight", {"vary": {"c": [0.9, 1]}, "measures": True, "tight": True}),
    ("compose router.pn", {}),
    ("convert duplex.pn --to prism", {"to": "prism"}),
    ("draw duplex.pn --to dot", {"to": "dot"}),
    ("export duplex.pn extended", {"what": "extended"}),
    ("export duplex.pn generator", {"what": "generator"}),
    ("export duplex.pn probabilities", {"what": "probabilities"}),
]


def assert_typed(value):
    """Every key has an annotation, and every annotation that is no key may be None."""
    if isinstance(value, Record) and type(value) is not Record:
        hints = typing.get_type_hints(type(value))
        keys = {"from_" if key == "from" else key for key in value}
        assert keys <= hints.keys(), type(value)
        for name in hints.keys() - keys:
            assert type(None) in typing.get_args(hints[name]), (type(value), name)
    if isinstance(value, Record | list):
        for item in value.values() if isinstance(value, Record) else value:
            assert_typed(item)


@pytest.mark.filterwarnings("ignore::petribound.PetriboundWarning")
@pytest.mark.parametrize(("line", "keywords"), CALLS, ids=[line for line, _ in CALLS])
def test_a_function_answers_as_its_command(command, line, keywords):
    name, file = line.split()[:2]
    result = getattr(petribound, name)(ROOT / "nets" / file, **keywords)
    assert result.to_dict() == command(line, "--json")
    assert_typed(result)
    assert pickle.loads(pickle.dumps(result)) == result
    if name not in ("semiflows", "export"):
        assert str(result) == command(line)
    if isinstance(result, petribound.Table) and name != "export":
        assert result.to_csv() == command(line, "--csv")


def test_every_command_and_flag_has_its_function_and_keyword(command):
    names = re.findall(r"^  ([a-z]+) ", command("--help").split("Options:")[0], re.MULTILINE)
    assert len(names) > 20
    for name in set(names) - {"completions", "man", "help"}:
        flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", command(f"{name} --help"), re.MULTILINE))
        keywords = {*inspect.signature(getattr(petribound, name)).parameters, *petribound.Options.__annotations__}
        assert {flag.replace("-", "_") for flag in flags} - {"json", "csv", "help"} <= keywords, name


def test_the_router_has_the_throughput_of_the_paper(router):
    analysis = petribound.analyze(router)
    assert analysis.faulty.exact == pytest.approx(0.22234, abs=5e-6)
    change = analysis.recommended.changes[0]
    assert (change.name, change.from_, change["from"], change.to) == ("threads", 2, 2, 3)
    bought = petribound.solve(router.with_values(analysis.recommended.settings))
    assert bought.throughput.arrive == pytest.approx(analysis.baseline.exact, rel=1e-6)
    with pytest.raises(AttributeError, match="no key `falty`"):
        _ = analysis.falty


def test_compare_and_sharpe(tmp_path):
    comparison = petribound.compare(petribound.parse(UNIT))
    assert_typed(comparison)
    assert comparison.exact == pytest.approx(0.1)
    (tmp_path / "sum.sharpe").write_text("bind\na 1\nend\nexpr a+2\nend\n")
    assert petribound.sharpe(tmp_path / "sum.sharpe", set={"a": 5}).results[0].value == 7


def test_a_model_never_changes():
    unit = petribound.parse(UNIT)
    slower = unit.with_values(fix=3)
    assert petribound.solve(slower).measures["avail"] == pytest.approx(0.75)
    assert petribound.solve(pickle.loads(pickle.dumps(slower)), set={"fail": np.int64(3)}).measures["avail"] == 0.5
    assert petribound.solve(unit).measures["avail"] == pytest.approx(0.9)


def test_values_may_be_a_series(tmp_path):
    unit, row = petribound.parse(UNIT), pd.Series({"fail": 6, "fix": 2})
    assert petribound.solve(unit.with_values(row)).measures["avail"] == pytest.approx(0.75)
    assert petribound.solve(unit, set=row).measures["avail"] == pytest.approx(0.75)
    (tmp_path / "sum.sharpe").write_text("bind\nfail 1\nfix 1\nend\nexpr fail+fix\nend\n")
    assert petribound.sharpe(tmp_path / "sum.sharpe", set=row).results[0].value == 8


def test_the_generator_is_a_matrix():
    matrix = petribound.export(petribound.parse(UNIT), "generator").to_scipy()
    assert matrix.toarray() == pytest.approx(np.array([[-1 / 9, 1 / 9], [1, -1]]))


def test_a_transient_is_a_frame():
    frame = petribound.transient(petribound.parse(UNIT), at=np.arange(1, 4), until="#up == 0").to_pandas()
    assert list(frame["reliability"]) == pytest.approx([math.exp(-time / 9) for time in (1, 2, 3)])


def test_instants_count_a_failure_that_lasts_no_time():
    spare = petribound.parse("""place active = 1, spares = 1, broken
        timed fail: active -> broken, mean 10
        immediate switch: spares -> active, inhibitor active""")
    with pytest.warns(petribound.PetriboundWarning, match="instants"):
        assert petribound.transient(spare, until="#active == 0").mttf == pytest.approx(20)
    assert petribound.transient(spare, until="#active == 0", instants=True).mttf == pytest.approx(10)
    assert petribound.simulate(spare, until="#active == 0", instants=True).mttf.mean == pytest.approx(10, rel=0.03)


def test_the_examples_are_listed(command):
    assert petribound.example().to_dict() == command("example --json")
    assert str(petribound.example("Router")) == command("example router")


def test_every_example_that_is_listed_opens():
    listed = petribound.example()
    for entry in listed.examples + listed.templates:
        example = pickle.loads(pickle.dumps(petribound.example(entry.name)))
        assert str(example) == (ROOT / "nets" / f"{entry.name}.pn").read_text(encoding="utf-8")


def test_a_template_shows_its_text_and_has_no_figures():
    template = petribound.example("templates/retry")
    assert "module retry" in repr(template)
    assert template._repr_svg_() is None
    for call in (petribound.solve, petribound.analyze, petribound.Model.with_values):
        with pytest.raises(petribound.ModelError, match="only modules"):
            call(template)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_as_windows_saves_it(tmp_path, encoding):
    saved = UNIT.replace("\n", "\r\n").encode(encoding)
    (tmp_path / "unit.pn").write_bytes(saved)
    for model in (petribound.load(tmp_path / "unit.pn"), petribound.parse(saved)):
        assert str(model) == str(petribound.parse(UNIT))

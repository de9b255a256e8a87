"""Sweeps as frames, as plots and in files."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, ROOT

import petribound

UNIT = "param r = 1\nplace up = 1, down\ntimed fail: up -> down, mean 9\ntimed fix: down -> up, mean r"


def test_a_sweep_is_a_frame():
    repairs = np.linspace(0.5, 3, 6)
    model = petribound.parse(UNIT + '\nmeasure "=up" = P(#up > 0)')
    table = petribound.sweep(model, {"r": repairs}, exact=True, measures=True)
    frame = table.to_pandas()
    assert list(frame["r"]) == list(repairs)
    assert list(frame["exact"]) == [point.exact for point in table.points] == pytest.approx(1 / (9 + repairs))
    assert list(frame["measure:=up"]) == pytest.approx(9 / (9 + repairs))
    assert not frame["bottleneck_changes"].any()


def test_pandas_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    table = petribound.sweep(petribound.parse(UNIT), {"r": "1:3:1"})
    assert [point.bound for point in table.points] == pytest.approx([1 / 10, 1 / 11, 1 / 12])
    with pytest.raises(ImportError, match="pip install pandas"):
        table.to_pandas()


def test_shards_of_the_package_and_the_command_join(command, router, tmp_path):
    first, second = tmp_path / "1.csv", tmp_path / "2.csv"
    petribound.sweep(router, "re=0:0.5:0.1", exact=True, shard=(1, 2), output=first)
    command("sweep router.pn --vary re=0:0.5:0.1 --exact --shard 2/2 -o", second)
    whole = command("sweep router.pn --vary re=0:0.5:0.1 --exact --csv")
    assert petribound.merge([first, second], plot=tmp_path / "whole.svg").to_csv() == whole
    assert (tmp_path / "whole.svg").read_text().startswith("<svg")

    with pytest.raises(petribound.NotApplicableError, match="3 of the sweep's 6 points are missing"):
        petribound.merge(first)
    with pytest.raises(petribound.ArgumentError, match="add resume="):
        petribound.sweep(router, "re=0:0.5:0.1", exact=True, output=first)
    petribound.sweep(router, "re=0:0.5:0.1", exact=True, output=first, resume=True)
    assert first.read_text() == whole


def test_a_point_that_fails_is_a_warning(router):
    with pytest.warns(petribound.PetriboundWarning, match="1 of 2 points failed"):
        table = petribound.sweep(router, {"re": [0.5, 2]})
    assert [point.error is None for point in table.points] == [True, False]


# Like the real one, it has not run the jobs by the time it returns, unless it is told to wait.
SBATCH = """
sbatch() {
    [ "$1 $2 $3" = "--wait --array=1-8 --wrap" ] || return 0
    for task in $(seq 8); do SLURM_ARRAY_TASK_ID=$task sh -c "$4"; done
}
"""


@pytest.mark.skipif(os.name != "posix", reason="the recipe is for a Unix shell")
def test_the_slurm_recipe_of_the_manual_merges_every_point(tmp_path):
    recipe = re.search(r"```sh\n(sbatch .*?)```", (ROOT / "docs" / "commands.md").read_text(), re.DOTALL)[1]
    (tmp_path / "m.pn").write_text("param re = 0\nplace a = 1\ntimed t: a -> a, mean 1 + re")
    path = f"{Path(COMMAND).parent}:{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", SBATCH + recipe], cwd=tmp_path, env={**os.environ, "PATH": path}, check=True)
    assert len(petribound.merge(tmp_path / "whole.csv").points) == 1001

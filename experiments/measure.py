"""Running whole processes, timing them, and printing the results as a table."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
NETS = HERE.parent / "nets"
BINARY = os.environ.get("PETRIBOUND", str(HERE.parent / "target" / "release" / "petribound"))


@dataclass
class Run:
    seconds: float
    megabytes: str
    status: int
    stdout: str
    stderr: str

    @property
    def json(self) -> Any:  # noqa: ANN401
        if self.status != 0:
            raise RuntimeError(self.stderr)
        return json.loads(self.stdout)


def peak(kibibytes: int) -> str:
    """A child inherits the peak of this process, which hides a lower one."""
    is_own = kibibytes > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{'' if is_own else 'under '}{kibibytes * 1024 / 1e6:.0f}"


def run(command: Sequence[object], timeout: float = 600) -> Run:
    """A process that is still running at the timeout is killed, and has a negative status."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=out, stderr=err)
        timer = threading.Timer(timeout, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        out.seek(0)
        err.seek(0)
        code = os.waitstatus_to_exitcode(status)
        return Run(seconds, peak(usage.ru_maxrss), code, out.read().decode(), err.read().decode())


def fastest(command: Sequence[object], repeats: int, timeout: float = 600) -> Run:
    return min((run(command, timeout) for _ in range(repeats)), key=lambda result: result.seconds)


def petribound(*arguments: object, repeats: int = 1, timeout: float = 600) -> Run:
    return fastest([BINARY, *arguments], repeats, timeout)


def script(name: str, *arguments: object, repeats: int = 1, timeout: float = 600) -> Run:
    """Runs another script of this folder in a process of its own."""
    return fastest([sys.executable, HERE / name, *arguments], repeats, timeout)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def row(*cells: object) -> None:
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)

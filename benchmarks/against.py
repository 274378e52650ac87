"""Time the headlines of this working tree beside those of another git revision.

Each tree runs in its own process, and the processes take turns. The working tree runs in two
processes, so that the difference between those two shows the noise.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from .cases import load_small_kernel, revision_cases
from .measure import side_by_side
from .tables import duration, markdown

_ROOT = Path(__file__).parents[1]
_ROUNDS = 15
_TURN_SECONDS = 0.1
# A case that has taken this long gets no more rounds.
_CASE_SECONDS = 30


def serve(folder: str) -> None:
    """In a child process: for each number on standard input, time that case and print the time."""
    import exact_haf

    if not Path(exact_haf.__file__).is_relative_to(folder):
        raise RuntimeError(f"imported {exact_haf.__file__}, which is not in {folder}")
    cases = revision_cases()
    load_small_kernel()
    for line in sys.stdin:
        print(*side_by_side(cases[int(line)].call, budget=_TURN_SECONDS), flush=True)


def _start(folder: str) -> subprocess.Popen[str]:
    """Start a process that imports the package from `folder`, and the benchmarks from here."""
    program = (
        f"import sys; sys.path.insert(0, {folder!r}); "
        f"from benchmarks.against import serve; serve({folder!r})"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program], cwd=_ROOT, text=True, **pipes)


def _time(process: subprocess.Popen[str], case: int) -> float:
    print(case, file=process.stdin, flush=True)
    if not (answer := process.stdout.readline()):
        raise SystemExit("a timing process has failed; its error is above")
    return float(answer)


def _export(revision: str, folder: str) -> None:
    """Write the package as it was at a revision into a folder."""
    command = ["git", "archive", "--end-of-options", revision, "exact_haf"]
    done = subprocess.run(command, cwd=_ROOT, capture_output=True)
    if done.returncode:
        raise SystemExit(f"cannot read revision {revision}: {done.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")


def against(revision: str) -> str:
    rows = []
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        _export(revision, folder)
        processes = [stack.enter_context(_start(f)) for f in (folder, str(_ROOT), str(_ROOT))]
        for k, case in enumerate(revision_cases()):
            rounds, deadline = [], time.monotonic() + _CASE_SECONDS
            while len(rounds) < 2 or (len(rounds) < _ROUNDS and time.monotonic() < deadline):
                rounds.append([_time(process, k) for process in processes])
            theirs, ours, again = map(min, zip(*rounds, strict=True))
            ratios = f"{ours / theirs:.2f}", f"{again / ours:.2f}"
            rows.append([case.title, duration(theirs), duration(ours), *ratios])
    header = ["random input", revision, "working tree", "ratio", "working tree against itself"]
    return markdown(header, rows)

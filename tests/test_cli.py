"""The command: its flags, its output and its clusters."""

import json
import os
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from command import printed, refusal, run
from writers import npy

import exact_haf

EXAMPLES = Path(__file__).parents[1] / "examples"
COMMAND = [sys.executable, "-m", "exact_haf"]
A = "2 1 2 3\n1 0 4 5\n2 4 0 6\n3 5 6 0\n"
THIRD = "[[0, 1/3], [1/3, 0]]"
K16 = str(np.ones((16, 16), int).tolist())
K16_MATCHINGS = "2027025"  # 15!!


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("c60.edges", "12500"),
        ("cubic.g6", "3\n6\n9\n6"),
        ("arenes.smi", "2\n5\n6\n20"),
        ("hilbert.csv", str(Fraction(1, 12) + Fraction(1, 15) + Fraction(1, 16))),
        ("labelled.csv", "8.125"),
        ("complex.txt", "2+3/2j"),
    ],
)
def test_examples(name, value):
    assert run(EXAMPLES / name) == (0, value + "\n", "")


@pytest.mark.parametrize(
    ("data", "flags", "value"),
    [
        (A, "", "28"),
        (A, "--modulus 5", "3"),
        (A, "--method powertrace --threads 1 --verify --max-seconds inf", "28"),
        (A, "--precision double", "28.0"),
        (A, "--matchings", "50"),
        (A, "--repeats 4,0,0,0", "12"),
        ("[[2, 1], [1, 3]]", "--loop", "7"),
        ("a a 2\na b 1\nb b 3", "--loop", "7"),
        ("a a 2\na b 1/2\nb b 3", "--loop", "13/2"),
        ("a b\nb c\nc a", "--matchings", "4"),
        ("a b 5\nc d 7", "--unweighted", "1"),
        ("1 2\n3 4", "--permanent", "10"),
        ("1 2 3\n4 5 6", "--permanent", "58"),
        ("[[2]]", "--permanent --row-repeats 3 --col-repeats 3", "48"),
        ("[]", "", "1"),
        (THIRD, "", "1/3"),
        (THIRD, "--dps 5", "0.33333"),
        (THIRD, "--precision mp", "0." + "3" * 50),
        (THIRD, "--precision quad", "0." + "3" * 33),
        (THIRD, "--dps 5000", "0." + "3" * 5000),
        ("0 0.1\n0.1 0", "", "0.1"),
        ("0 0.1\n0.1 0", "--dps 4", "0.1000"),
        ("0 0.1\n0.1 0", "--precision exact", "1/10"),
        ("0 0.1-2j\n0.1-2j 0", "", "0.1-2.0j"),
        ("[[1.2345499999]]", "--loop --dps 5", "1.2345"),
        ("[[1.2345500001]]", "--loop --dps 5", "1.2346"),
        (f"[[{'7' * 5000}]]", "--loop", "7" * 5000),
        (f"[[1/{'7' * 5000}+1j]]", "--loop", f"1/{'7' * 5000}+1j"),
        (npy(np.full((2, 2), 0.5 - 1j)), "", "0.5-1.0j"),
        (npy(np.full((4, 4), 2.0**1000)), "", "3.4443920858227636e+602"),
        (npy(np.arange(3)[:, None, None] * np.ones((4, 4), int)), "", "0\n3\n12"),
    ],
    ids=lambda x: ascii(x[:24]),
)
def test_results(data, flags, value):
    limit = sys.get_int_max_str_digits()
    assert printed(data, *flags.split()) == value
    assert sys.get_int_max_str_digits() == limit


def test_json():
    fields = json.loads(printed(THIRD, "--json"))
    assert list(fields) == ["value", "error", "proved", "method", "precision", "seconds"]
    assert (fields["value"], fields["error"], fields["proved"]) == ("1/3", 0, True)
    fields = json.loads(printed(THIRD, "--json", "--dps", "3"))
    assert abs(3 * Fraction(fields["value"]) - 1) <= fields["error"] < 0.01


def test_a_long_job_is_planned_but_refused():
    B = np.random.default_rng(0).integers(1, 99, (100, 100))
    data = npy(B + B.T)
    assert json.loads(printed(data, "--plan", "--json"))["seconds"] > 86400
    assert "years" in printed(data, "--plan")
    assert "--max-seconds inf" in refusal(data)


@pytest.mark.parametrize(
    ("data", "flags"), [(A, ""), ("a b\nb c", "--matchings"), ("1 2 3\n4 5 6", "--permanent")]
)
def test_study(data, flags):
    table = printed(data, "--study", *flags.split())
    records = [
        json.loads(line) for line in printed(data, "--study", "--json", *flags.split()).split("\n")
    ]
    assert len(table.split("\n")) > len(records) > 1
    assert min(record["error"] for record in records) == 0


def test_printed_doubles_may_be_asymmetric_by_rounding():
    status, out, err = run("-", stdin="0 0.30000000000000004\n0.3 0")
    assert (status, out) == (0, "0.30000000000000004\n")
    assert err.startswith("exact-haf: warning: the matrix is symmetric only up to rounding")
    assert "differs" in refusal("0 0.30001\n0.3 0")
    assert "differs" in refusal(f"0.5 {10**30}\n{10**30 + 1} 0")


def test_checkpoints(tmp_path):
    flags = ("--method", "elimination", "--checkpoint", tmp_path / "run.json")
    assert printed(K16, *flags) == printed(K16, *flags) == K16_MATCHINGS
    assert "run.json" in refusal(A, *flags)
    assert "several" in refusal("C~\nC~\n", *flags)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--bogus", "--bogus"),
        ("--loop --permanent", "not allowed"),
        ("--dps 0", "at least 1"),
        ("--threads 0", "at least 1"),
        ("--dps 5 --precision double", "--precision mp"),
        ("--repeats 1,x", "2,0,1"),
        ("--repeats 1,2", "length 4"),
        ("--row-repeats 1", "--permanent"),
        ("--study --dps 5", "--dps"),
        ("--unweighted", "matrix"),
        ("--format gml", "GML"),
    ],
)
def test_mistakes(flags, cause):
    assert cause in refusal(A, *flags.split())


@pytest.mark.parametrize(
    ("flags", "module"), [("--mpi", "mpi4py.MPI"), ("--dask 127.0.0.1:1", "distributed")]
)
def test_a_missing_extra_is_named(flags, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"exact_haf[{flags.split()[0][2:]}]" in refusal(A, *flags.split())


def test_help_version_and_missing_file(tmp_path):
    assert run("--version") == (0, f"exact-haf {exact_haf.__version__}\n", "")
    assert "geng" in run("--help")[1]
    assert run()[0] == run(tmp_path)[0] == 2
    assert run(tmp_path / "x")[::2] == (
        2,
        f"exact-haf: error: {tmp_path / 'x'}: No such file or directory\n",
    )


def test_several_files(tmp_path):
    (tmp_path / "bad.txt").write_text("1 2 3 4\n5 6 7 8")
    (tmp_path / "odd.txt").write_text("Bob Ann\nann Bob\n")
    hilbert, cubic = EXAMPLES / "hilbert.csv", EXAMPLES / "cubic.g6"
    assert run(hilbert, "--threads", 1, "-", cubic, stdin=A) == (0, "17/80\n28\n3\n6\n9\n6\n", "")
    records = map(json.loads, run(hilbert, "-", "--json", stdin=A)[1].splitlines())
    assert [(x["file"], x["value"]) for x in records] == [(str(hilbert), "17/80"), ("-", "28")]
    status, out, err = run(tmp_path / "odd.txt", tmp_path / "bad.txt", hilbert)
    assert (status, out, err.count("odd.txt"), err.count("bad.txt")) == (2, "0\n", 1, 1)
    assert run(hilbert, tmp_path / "missing")[:2] == (2, "")
    assert "several" in refusal(A, hilbert, "--checkpoint", tmp_path / "run.json")
    assert "only once" in refusal(A, "-")


def test_a_file_whose_name_begins_with_a_dash(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("-A.txt").write_text(A)
    assert run("--matchings", "--", "-A.txt") == (0, "50\n", "")


def test_a_bad_line_stops_a_stream_after_the_results_before_it():
    status, out, err = run("-", stdin="C~\nA_\nC~~\nC~\n")
    assert (status, out) == (2, "3\n1\n")
    assert "line 3" in err


@pytest.mark.slow
def test_results_of_a_stream_are_printed_at_once_and_the_pipe_may_be_closed():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-"], bufsize=0, **pipes) as process:
        process.stdin.write(b"C~\nA_\n")
        assert [process.stdout.readline().strip() for _ in range(2)] == [b"3", b"1"]
        process.stdout.close()
        process.stdin.write(b"C~\n")
        process.stdin.close()
        assert (process.wait(60), process.stderr.read()) == (141, b"")


def test_a_small_table_loads_no_heavy_library():
    code = (
        f"import sys; from exact_haf.cli import main; main([{str(EXAMPLES / 'hilbert.csv')!r}]); "
        "heavy = {'numba', 'scipy', 'networkx', 'openpyxl', 'rdkit', 'mpi4py', 'dask'}; "
        "assert not heavy & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "status", "out", "errors"),
    [(K16, 0, K16_MATCHINGS + "\n", 0), ("[[x]]", 2, "", 1)],
    ids=["result", "mistake"],
)
def test_mpi(data, status, out, errors):
    pytest.importorskip("mpi4py")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    mpiexec = shutil.which("mpiexec", path=path) or pytest.skip("no mpiexec")
    command = [mpiexec, "-n", "3", *COMMAND, "-", "--mpi", "--method", "powertrace"]
    done = subprocess.run(command, input=data, text=True, capture_output=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr.count("exact-haf:")) == (status, out, errors)


def test_dask():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        status, out, _ = run(
            "-", "--method", "powertrace", "--dask", cluster.scheduler_address, stdin=K16
        )
        assert (status, out) == (0, K16_MATCHINGS + "\n")
        assert cluster.scheduler.n_tasks > 0


def test_weight_flags_apply_to_a_matrix_market_file_that_is_read_as_a_graph(tmp_path):
    path = tmp_path / "large.mtx"
    banner = "%%MatrixMarket matrix coordinate real symmetric"
    path.write_text(f"{banner}\n2002 2002 2\n2 1 0.5\n4 3 0\n")
    assert run(str(path), "--matchings")[:2] == (0, "1.5\n")
    assert run(str(path), "--matchings", "--unweighted", "--precision", "exact")[:2] == (0, "2\n")
    status, _, error = run(str(path), "--matchings", "--weight", "length")
    assert status == 2 and "no attribute 'length'" in error

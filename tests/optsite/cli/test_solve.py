import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from optsite.cli import main
from optsite.cli.inputs import input_paths
from tests.support.jobs import KNOWS_TOYS


@pytest.fixture
def solve(toy, tmp_path, capsys):
    """Gives the exit code, standard output and standard error."""

    def solve(*options, content=toy.data, name=toy.name, out="out"):
        (tmp_path / name).write_bytes(content)
        code = main(["solve", "toy", str(tmp_path / name), "--out", str(tmp_path / out), *options])
        return code, *capsys.readouterr()

    return solve


def test_values_are_json_or_else_text(solve, tmp_path):
    code, out, err = solve("--set", "scale=2", "--set", "note=a=b")
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert (code, err, result["objective"], result["warnings"]) == (0, "", 12, ["a=b"])
    assert out.startswith("Optimal: the objective is 12.")


@pytest.mark.parametrize(
    ("options", "content", "words"),
    [
        ((), b"1\nx\n", "numbers.txt, line 2: x is not a number"),
        ((), b"", "numbers.txt: the file is empty"),
        (("--set", "scal=2"), b"1", "did you mean 'scale'"),
        (("--set", "scale"), b"1", "NAME=VALUE"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(solve, options, content, words):
    code, out, err = solve(*options, content=content)
    assert (code, out) == (2, "")
    assert words in err


def test_other_faults_exit_with_1(solve):
    assert solve("--set", "fault=numerics") == (
        1,
        "",
        "error: the solver failed: the basis is singular\n",
    )
    code, _, err = solve(out="numbers.txt/out")
    assert (code, "cannot write" in err) == (1, True)


def test_a_users_text_cannot_steer_the_terminal(solve):
    assert r"Warning: \x1b[2J\x9b" in solve("--set", "note=\x1b[2J\x9b")[1]
    assert r"\x1b]0;title" in solve(content=b"\x1b]0;title")[2]


def test_a_result_never_replaces_an_input(solve, tmp_path):
    assert solve(name="solution.csv", content=b"4\n", out=".")[0] == 0
    assert (tmp_path / "solution.csv").read_bytes() == b"4\n"
    assert "total,4" in (tmp_path / "solution-new.csv").read_text()


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_point(tmp_path):
    (tmp_path / "n.txt").write_text("6\n")
    script = "import sys, optsite.cli as c; sys.exit(c.main() or 'django' in sys.modules)"
    command = [sys.executable, "-c", script, "solve", "toy", tmp_path / "n.txt", "--out", tmp_path]
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*command, "--set", "seconds=600"], env=os.environ | KNOWS_TOYS, stderr=terminal
    ) as process:
        os.close(terminal)
        shown = b""
        while b"best 7   bound 5" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    os.close(screen)
    assert json.loads((tmp_path / "result.json").read_text())["outcome"] == "feasible"


def test_a_folder_gives_no_file_that_its_owner_cannot_see(tmp_path):
    for name in ("plan.xlsx", "~$plan.xlsx", "Thumbs.db", ".DS_Store"):
        (tmp_path / name).touch()
    assert input_paths([tmp_path]) == [tmp_path / "plan.xlsx"]

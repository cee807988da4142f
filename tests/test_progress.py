import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress

import nbclient
import nbformat
import pytest

from bkbtorch import _progress
from tests.optimizers import runs

# Any work counts as long here, so that the tests do not depend on the clock.
SCRIPT = """
import gpytorch, torch, bkbtorch as bkb, bkbtorch._progress
bkbtorch._progress._QUIET_SECONDS = 0
prior = bkb.Prior(gpytorch.kernels.RBFKernel())
best = bkb.BPE(torch.arange(50.0)[:, None], prior, [9], beta=2.0).run(torch.sin)
"""


def test_a_terminal_shows_bars():
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen([sys.executable, "-c", SCRIPT], stdout=terminal, stderr=terminal) as run:
        os.close(terminal)
        output = b""
        with suppress(OSError):
            while chunk := os.read(reader, 4096):
                output += chunk
    os.close(reader)
    assert run.returncode == 0
    assert all(label in output for label in (b"measuring", b"picking", b"eliminating"))


def test_a_notebook_shows_bars(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SCRIPT)])
    nbclient.NotebookClient(notebook, timeout=120).execute()
    shown = str(notebook.cells[0].outputs)
    assert "picking" in shown
    assert "Warning" not in shown


@pytest.mark.parametrize("piped", ["stdout", "stderr"])
def test_piped_output_is_silent(piped, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(getattr(sys, name), "isatty", lambda name=name: name != piped)
    runs.play(runs.optimizer())
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("choice", [True, False])
def test_the_choice_given_to_run_wins(choice, capsys):
    runs.optimizer(progress=not choice).run(lambda rows: rows[:, 0], progress=choice)
    assert ("picking" in capsys.readouterr().err) == choice

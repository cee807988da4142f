import json
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
import torch

from tests.sharding.rank import LOOPBACK

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text("utf-8"))


def run_examples(page):
    return run(examples(page))


def run(blocks):
    names = {}
    with torch.random.fork_rng():
        torch.manual_seed(0)
        for code in blocks:
            exec(code, names)
    return names


def test_the_readme_example_finds_its_optimum():
    best = run_examples("README.md")["opt"].recommend()
    assert best.x.tolist() == pytest.approx([0.3] * 3, abs=0.1)


@pytest.mark.parametrize("name", ["AutoBPE", "RobustBPE"])
def test_the_readme_example_finds_it_after_each_change_of_optimizer(name):
    readme = (ROOT / "README.md").read_text("utf-8")
    [(old, new)] = re.findall(rf"(?m)^- (.*)\n\+ (opt = bkb.{name}.*)$", readme)
    [code] = examples("README.md")
    optimizer = run([code.replace(old, new)])["opt"]
    assert type(optimizer).__name__ == name
    assert optimizer.recommend().x.tolist() == pytest.approx([0.3] * 3, abs=0.15)


def test_the_guide_finds_its_optimum():
    best = run_examples("docs/bpe.md")["best"]
    assert best.x.tolist() == pytest.approx([80, 10], abs=5)


def test_the_robust_example_finds_the_best_worst_case():
    best = run_examples("docs/robust.md")["best"]
    assert float(best.x[0]) == pytest.approx(70, abs=3)


def test_the_auto_example_finds_its_optimum():
    ligand, solvent, celsius = run_examples("docs/auto.md")["best"].x.tolist()
    assert (ligand, solvent, celsius) == (1, 4, pytest.approx(80, abs=10))


def test_the_botorch_loop_improves_on_its_random_start():
    names = run_examples("docs/botorch.md")
    values = names["measure"](names["choices"], noise=False)
    assert names["measure"](names["batch"], noise=False).mean() >= values.quantile(0.95)
    assert values[names["best"].index] >= values.quantile(0.99)


@pytest.mark.filterwarnings("ignore")
def test_the_ax_example_finds_its_optimum():
    pytest.importorskip("ax", reason="Ax is not a dependency.")
    assert run_examples("docs/ax.md")["best"] == {"celsius": 80, "hours": 10}


def test_the_problem_example_finds_its_optimum():
    names = run_examples("docs/problems.md")
    values = names["problem"].values
    assert values[names["best"].index] >= values.quantile(0.99)


def test_the_plots_example_saves_its_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = run_examples("docs/plots.md")
    names["plt"].close(names["figure"])
    assert all(ax.has_data() for ax in names["figure"].axes)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_the_saving_example_resumes_its_batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_examples("docs/saving.md")
    assert names["opt"].history[0].indices.tolist() == names["batch"].indices.tolist()


def test_the_sharded_example_finds_its_optimum_under_torchrun(tmp_path):
    (tmp_path / "search.py").write_text(*examples("docs/sharding.md"))
    torchrun = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node", "2"]
    command = [*torchrun, "--standalone", "--local-addr", "127.0.0.1", "search.py"]
    env = {**os.environ, "GLOO_SOCKET_IFNAME": LOOPBACK}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx([0.3] * 3, abs=0.1)


def test_the_campaign_example_finds_its_optimum(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    best = run_examples("docs/campaigns.md")["best"]
    assert best["candidate"] == {"solvent": "ethanol", "celsius": 70, "molar": 0.1}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

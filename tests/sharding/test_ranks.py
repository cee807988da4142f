"""Three processes on loopback play every scenario once, and one process is the reference."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from filelock import FileLock

import bkbtorch as bkb
from tests import dense, kernels
from tests.sharding import rank, scenarios
from tests.sharding.scenarios import Place

ROOT = Path(__file__).parents[2]
ALONE = Place()
each_layout = pytest.mark.parametrize("layout", rank.LAYOUTS)


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What each rank saw. Pytest's workers share one launch."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "ranks"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            folder.mkdir()
            launch(folder)
    return [torch.load(folder / f"{i}.pt", weights_only=True) for i in range(3)]


def launch(folder):
    env = {**os.environ, "GLOO_SOCKET_IFNAME": rank.LOOPBACK, "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "tests.sharding.rank", folder]
    ranks = [subprocess.Popen([*command, str(i)], cwd=ROOT, env=env) for i in range(3)]
    try:
        assert [process.wait(240) for process in ranks] == [0, 0, 0]
    finally:
        for process in ranks:
            process.kill()


def assert_same_run(parts, expected):
    rounds = zip(*(part["active"] for part in parts), strict=True)
    assert [[row for own in shards for row in own] for shards in rounds] == expected["active"]
    for part in parts:
        assert part["same"] == expected["same"]
        assert part["close"] == pytest.approx(expected["close"], abs=1e-9)


@each_layout
@pytest.mark.parametrize("name", scenarios.SELECTIONS)
def test_every_rank_gets_the_picks_of_one_process(seen, layout, name):
    expected = scenarios.SELECTIONS[name](ALONE)
    for member in rank.LAYOUTS[layout][0]:
        assert seen[member][layout, name] == expected


def test_the_picks_are_greedy_by_the_dense_formula(seen):
    picks, K = seen[0]["three", "no repeats, seeded"], kernels.matern_matrix(scenarios.X)
    assert dense.greedy_shortfall(K, picks, 0.01, repeats=False) <= 1e-8


@each_layout
@pytest.mark.parametrize("name", scenarios.RUNS)
def test_a_run_has_the_picks_and_survivors_of_one_process(seen, layout, name):
    parts = [seen[member][layout, name] for member in rank.LAYOUTS[layout][0]]
    assert_same_run(parts, scenarios.RUNS[name](ALONE))


def test_the_plain_run_goes_on_after_it_has_emptied_a_shard(seen):
    assert seen[1]["three", "plain"]["active"][1] == []


def test_only_the_first_rank_measures(seen):
    calls, best = rank.calls_of_run(ALONE)
    assert [own["run"] for own in seen] == [(calls, best), ([], best), ([], best)]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("NaN", "ValueError: X must be finite"),
        ("columns", "ValueError: The ranks differ in columns: rank 0 has 2, and rank 2 has 1"),
        ("dtype", "ValueError: The ranks differ in dtype"),
        ("q", "ValueError: The ranks differ in q"),
        ("bad q", "ValueError: q must be"),
        ("kernel", "ValueError: The prior differs"),
        ("no rows", "ValueError: X is empty on every rank"),
        ("beta", "ValueError: The ranks differ in beta"),
        ("call", "ValueError: .* rank 0 has ask, and rank 2 has recommend"),
        ("load", "ValueError: .* rank 0 has ask, and rank 2 has load_state_dict"),
        ("new search", "ValueError: .* rank 0 has ask, and rank 2 has a new search"),
        ("bad size", "ValueError: size must be"),
        ("within tell", "MemoryError: out of memory"),
        ("no f", "TypeError: f must be a function"),
        ("results", "ValueError: y differs"),
        ("too few results", "ValueError: The batch has 20 picks, but y has 19"),
        ("no results", "TypeError: y must be"),
        ("f", "OSError: the robot is off"),
        ("state", "ValueError: The ranks differ in state"),
        ("plot", "ValueError: A sharded run cannot be plotted"),
        ("old state", "ValueError: .* version 3 .* save it again"),
        ("other candidates", "ValueError: .* different candidates"),
    ],
)
def test_a_mistake_on_one_rank_raises_on_all(seen, name, message):
    errors = [own["mistakes"][name] for own in seen]
    assert all(re.search(message, error) for error in errors), errors
    assert name == "f" or len({error.partition(":")[0] for error in errors}) == 1


def test_mistakes_change_nothing(seen):
    assert_same_run([own["after mistakes"] for own in seen], scenarios.bpe(ALONE))


@pytest.mark.parametrize("fate", ["silence", "death"])
def test_a_lost_rank_is_an_error_on_the_others(seen, fate):
    for own in seen[:2]:
        assert re.match(r"RuntimeError: Rank \d lost touch .* load the last state", own[fate])


def test_a_state_resumes_on_any_number_of_ranks(seen):
    expected = rank.resumed(ALONE, rank.half_done(ALONE).state_dict())
    assert seen[0]["state"]["active"] is None
    assert_same_run([own["on fewer ranks"] for own in seen[:2]], expected)
    assert_same_run([own["from one process"] for own in seen], expected)
    assert_same_run([rank.resumed(ALONE, seen[1]["state"])], expected)


def test_what_is_not_a_group_is_refused():
    with pytest.raises(TypeError, match=r"group must be a process group.*WORLD"):
        bkb.select_max_variance(scenarios.X, scenarios.PRIOR, 3, group="gloo")

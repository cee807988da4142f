import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import measuring
import peaks
import pytest
import torch

CPU = torch.device("cpu")


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux hands a peak down.")
def test_a_childs_peak_is_its_own():
    words = [sys.executable, "-S", "-c", "import peaks; print(peaks.host_gb())"]
    child = float(subprocess.check_output(words, cwd=Path(peaks.__file__).parent))
    assert 0 < child < peaks.host_gb() / 3


def test_rivals_take_turns_and_pay_only_for_their_timed_parts(monkeypatch):
    ticks, calls = count(), []
    monkeypatch.setattr(measuring, "clock", lambda _: next(ticks))

    def in_parts():
        calls.append("parts")
        watch = measuring.Stopwatch(CPU)
        for part in ("ask", "tell", "ask"):
            with watch.timing(part):
                pass
            next(ticks)
        return watch

    parts, whole = measuring.take_turns([in_parts, lambda: calls.append("whole")], CPU, 60, 3)
    assert calls == ["parts", "whole"] * 3
    assert (parts.seconds, parts.parts, whole.seconds) == (3, {"ask": 2, "tell": 1}, 1)


def test_an_accelerator_is_warmed_up_and_waited_for(monkeypatch):
    events = []
    module = SimpleNamespace(synchronize=lambda _: events.append("wait"))
    monkeypatch.setattr(torch, "get_device_module", lambda _: module)
    (taken,) = measuring.take_turns([lambda: events.append("work")], torch.device("cuda"), 60, 1)
    assert events == ["wait", "work", "wait"] * 2
    assert taken.runs == 1


def test_a_lack_of_memory_is_a_result_and_any_other_error_is_not():
    sent = []
    pipe = SimpleNamespace(send=sent.extend)
    measuring._serve(pipe, [lambda _: lambda: torch.empty(2**58)], CPU, 0, 1)
    assert [taken.failure for taken in sent] == ["out of memory"]
    with pytest.raises(RuntimeError, match="negative"):
        measuring._serve(pipe, [lambda _: lambda: torch.empty(-1)], CPU, 0, 1)

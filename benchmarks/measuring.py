"""Time and peak memory of a piece of work on a device, measured in a process of its own."""

import math
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from statistics import median

import peaks
import torch

Work = Callable[[], object]
# Builds the inputs on a device, untimed. It must pickle: use `partial` of a top-level function.
Prepare = Callable[[torch.device], Work]

OUT_OF_MEMORY = "out of memory"
KILLED = "killed, probably out of memory"
_MOST_RUNS = 9
_MOST_TURNS = 200
_LONGEST_TURN_SECONDS = 3.0
# In a run this long, an accelerator's start-up is lost, and a second run would only cost time.
_LONGEST_WARM_UP_SECONDS = 60.0


@dataclass(frozen=True)
class Measurement:
    """Medians of `runs` runs or, if there is a `failure`, no figures."""

    seconds: float | None = None
    parts: dict[str, float] = field(default_factory=dict)
    runs: int = 0
    interleaved: bool = False
    peak_gb: float | None = None
    device_gb: float | None = None
    failure: str | None = None


class Stopwatch:
    """Work that returns one is charged only for its `with watch.timing(part)` blocks."""

    def __init__(self, device: torch.device) -> None:
        self._device = device
        self.parts: dict[str, float] = {}

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        start = clock(self._device)
        yield
        self.parts[part] = self.parts.get(part, 0.0) + clock(self._device) - start


def clock(device: torch.device) -> float:
    """The time, once the device has finished all that it was given."""
    if device.type != "cpu":
        torch.get_device_module(device).synchronize(device)
    return time.perf_counter()


def measure(prepare: Prepare, device: torch.device, patience: float = 10.0) -> Measurement:
    """The median time of `prepare(device)()`, repeated for `patience` seconds or 9 runs.

    The peaks are the whole process's, so they include the inputs, and Python and torch too.
    """
    return _in_own_process([prepare], device, patience, _MOST_RUNS)[0]


def measure_pair(
    first: Prepare, second: Prepare, device: torch.device, patience: float = 10.0
) -> list[Measurement]:
    """As `measure`, but quick rivals take turns, so that a drift in speed slows both alike."""
    apart = [measure(prepare, device, patience) for prepare in (first, second)]
    if sum(taken.seconds or math.inf for taken in apart) > _LONGEST_TURN_SECONDS:
        return apart
    turns = _in_own_process([first, second], device, patience, _MOST_TURNS)
    if turns[0].failure:
        return apart
    # A shared process has one peak for both, so those measured apart stand.
    return [
        replace(turn, peak_gb=alone.peak_gb, device_gb=alone.device_gb)
        for alone, turn in zip(apart, turns, strict=True)
    ]


def take_turns(
    works: Sequence[Work], device: torch.device, patience: float, most_runs: int
) -> list[Measurement]:
    """Times without peaks, from running each of `works` in turn in this process."""
    runs: list[list[tuple[float, dict[str, float]]]] = [[] for _ in works]
    if device.type != "cpu":
        warm_ups = [_run(work, device) for work in works]
        if min(seconds for seconds, _ in warm_ups) > _LONGEST_WARM_UP_SECONDS:
            runs, most_runs = [[run] for run in warm_ups], 1
    deadline = time.perf_counter() + patience
    while not runs[0] or (time.perf_counter() < deadline and len(runs[0]) < most_runs):
        for work, past in zip(works, runs, strict=True):
            past.append(_run(work, device))
    return [
        Measurement(
            seconds=median(seconds for seconds, _ in past),
            parts={name: median(parts[name] for _, parts in past) for name in past[0][1]},
            runs=len(past),
            interleaved=len(works) > 1,
        )
        for past in runs
    ]


def is_out_of_memory(error: Exception) -> bool:
    # On the CPU, and inside CUDA's libraries, torch raises a plain RuntimeError.
    signs = ("out of memory", "can't allocate memory", "bad_alloc", "ALLOC_FAILED")
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in signs)


def _run(work: Work, device: torch.device) -> tuple[float, dict[str, float]]:
    start = clock(device)
    result = work()
    seconds = clock(device) - start
    if isinstance(result, Stopwatch):
        return sum(result.parts.values()), result.parts
    return seconds, {}


def _in_own_process(
    prepares: Sequence[Prepare], device: torch.device, patience: float, most_runs: int
) -> list[Measurement]:
    torch.cuda.empty_cache()  # What this process has cached is memory that the child cannot use.
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(sender, prepares, device, patience, most_runs))
    child.start()
    sender.close()
    try:
        measurements: list[Measurement] = receiver.recv()
        return measurements
    except EOFError:
        child.join()
        if child.exitcode == -signal.SIGKILL:
            return [Measurement(failure=KILLED)] * len(prepares)
        raise RuntimeError(f"The measured process ended with status {child.exitcode}.") from None
    except KeyboardInterrupt:
        child.terminate()
        raise
    finally:
        receiver.close()
        child.join()


def _serve(
    sender: Connection,
    prepares: Sequence[Prepare],
    device: torch.device,
    patience: float,
    most_runs: int,
) -> None:
    try:
        times = take_turns([prepare(device) for prepare in prepares], device, patience, most_runs)
    except (MemoryError, RuntimeError) as error:
        if not is_out_of_memory(error):
            raise
        sender.send([Measurement(failure=OUT_OF_MEMORY)] * len(prepares))
    else:
        host, on_device = peaks.host_gb(), peaks.device_gb(str(device))
        sender.send([replace(taken, peak_gb=host, device_gb=on_device) for taken in times])

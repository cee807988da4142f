"""Runs commands in forked processes, and kills or races them. Torch is imported only once."""

import itertools
import json
import os
import resource
import shutil
import signal
import sys
from pathlib import Path

import torch

import bkbtorch as bkb
import bkbtorch._campaigns.planner
from bkbtorch._cli.main import main

_WATCHED = ("campaign.py", "store.py", "writing.py")


def spawn(arguments, doom=lambda: None):
    if child := os.fork():
        return child
    try:
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        doom()
        os._exit(main(list(map(str, arguments))))
    finally:
        os._exit(99)


def exit_code(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def kill_at_return(count):
    """When functions that touch the files have returned or yielded so many times."""
    returns = itertools.count()

    def watch(frame, event, _):
        code = frame.f_code
        is_watched = code.co_filename.endswith(_WATCHED) and code.co_name[0] != "<"
        if event == "return" and is_watched and next(returns) == count:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(watch)


def kill_at_byte(count):
    """Inside SQLite's commit too: the system kills a process that writes past this offset."""
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (2048 * count, 2048 * count))


def outcome(folder, **facts):
    has_journal = (folder / "screen.db-journal").exists()
    runs = bkb.Campaign(folder / "screen.db").export()
    sheet = (folder / "out.csv").read_text() if (folder / "out.csv").exists() else None
    return {"runs": runs.to_csv(), "sheet": sheet, "has_journal": has_journal, **facts}


def afresh(start):
    folder = start.with_name("work")
    shutil.rmtree(folder, ignore_errors=True)
    os.chdir(shutil.copytree(start, folder))
    return folder


def kills(start, arguments):
    """What each kill leaves, from the earliest until the command is left to finish."""
    for doom in (kill_at_return, kill_at_byte):
        for count in itertools.count():
            folder = afresh(start)
            code = exit_code(spawn(arguments, lambda: doom(count)))  # noqa: B023
            yield outcome(folder, code=code)
            if code >= 0:
                break


def race(start, commands):
    folder = afresh(start)
    children = [spawn(arguments) for arguments in commands]
    codes = list(map(exit_code, children))
    return outcome(folder, codes=codes, sheets=[f.read_text() for f in folder.glob("race*.csv")])


if __name__ == "__main__":
    torch.set_num_threads(1)
    root = Path(sys.argv[1])
    asks = [["ask", "screen.db", "-o", f"race{i}.csv"] for i in range(3)]
    tells = [["tell", "screen.db", f"part{i}.csv"] for i in range(4)]
    report = {
        "ask": list(kills(root / "closed", ["ask", "screen.db", "-o", "out.csv"])),
        "tell": list(kills(root / "open", ["tell", "screen.db", "all.csv"])),
        "asks": race(root / "closed", asks),
        "tells": race(root / "open", tells),
    }
    print(json.dumps(report))

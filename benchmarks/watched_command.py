"""Run a bkbtorch command and save its peaks: watched_command.py FILE DEVICE COMMAND..."""

import json
import sys
from pathlib import Path

import peaks

from bkbtorch._cli.main import main

if __name__ == "__main__":
    file, device, *words = sys.argv[1:]
    status = main(words)
    Path(file).write_text(json.dumps([peaks.host_gb(), peaks.device_gb(device)]))
    sys.exit(status)

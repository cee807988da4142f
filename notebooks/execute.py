"""Run the notebooks in this folder and store their outputs. `make notebooks` calls this."""

import os
import tempfile
from pathlib import Path

import matplotlib.font_manager  # noqa: F401  A notebook would report building the font cache.
import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))
_SECONDS_A_CELL = 300


def execute(path: Path, folder: Path) -> NotebookNode:
    """The notebook with fresh outputs, from a run in `folder`. Errors and warnings raise."""
    notebook = nbformat.read(path, as_version=4)
    # With no registered kernel in sight, Jupyter falls back on this interpreter.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook, kernel, timeout=_SECONDS_A_CELL, record_timing=False, coalesce_streams=True
    )
    with tempfile.TemporaryDirectory() as profile:
        if os.name == "posix":  # Sockets in a private folder, in place of open ports.
            kernel.transport, kernel.ip = "ipc", str(Path(profile, "kernel"))
        settings = {
            "IPYTHONDIR": profile,
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "OMP_NUM_THREADS": "1",
            "TQDM_DISABLE": "1",  # A slow machine would show progress bars.
        }
        client.execute(cwd=folder, env=os.environ | settings, cleanup_kc=True)
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":
                raise RuntimeError(f"{path.name} wrote to stderr:\n{output.text}")
    return notebook


def main() -> None:
    for path in NOTEBOOKS:
        with tempfile.TemporaryDirectory() as folder:
            nbformat.write(execute(path, Path(folder)), path)
        print(f"Stored {path.name}")


if __name__ == "__main__":
    main()

"""Execute the notebooks with papermill."""

import json
import logging
import os
import sys
import tempfile
import uuid
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from tarma.errors import InputError
from tarma.montecarlo.workers import ONE_THREAD, worker_count
from tarma.replication.notebook import RUN_VARIABLE, SETTINGS
from tarma.replication.paths import NOTEBOOKS
from tarma.replication.run import Run
from tarma.support.files import write_text

MAX_KERNELS = 4  # each holds some 400 MB
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


class _Kernels:
    """Kernels of the running interpreter, whatever "python3" means to the user's Jupyter."""

    def __init__(self, run: Run) -> None:
        settings = {name: getattr(run, name) for name in SETTINGS}
        settings |= {"root": str(run.root), "jobs": run.jobs}
        spec = KernelSpec(
            argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
            language="python",
            env={
                # Jupyter expands $NAME in these values; JSON can spell the sign another way.
                RUN_VARIABLE: json.dumps(settings).replace("$", r"\u0024"),
                "MPLBACKEND": "module://matplotlib_inline.backend_inline",
                **ONE_THREAD,
            },
        )
        started: list[AsyncKernelManager] = []

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(**options)
                self._kernel_spec = spec
                # Local sockets, where they exist and the path fits: no port to open or race for.
                address = os.path.join(tempfile.gettempdir(), f"tarma-{uuid.uuid4().hex[:12]}")
                if os.name == "posix" and len(os.fsencode(address)) < 90:
                    self.transport, self.ip = "ipc", address
                started.append(self)

            async def _async_interrupt_kernel(self) -> None:
                """Skipped: sent before each shutdown, it can make a finished kernel complain."""

        self.manager = Manager
        self.stopped = False
        self._started = started

    def stop(self) -> None:
        self.stopped = True
        for manager in self._started:
            if process := getattr(manager.provisioner, "process", None):
                process.kill()

    def check(self, **_: Any) -> None:
        """Run before each cell: a kernel that was still starting has escaped `stop`."""
        if self.stopped:
            raise DeadKernelError("Stopped.")


def execute_notebooks(run: Run, folder: Path = NOTEBOOKS) -> None:
    """Execute every notebook on the stored results of `run`, saving its exhibits."""
    sources = sorted(folder.glob("*.ipynb"))
    kernels = _Kernels(run)
    with ThreadPoolExecutor(min(worker_count(run.jobs), MAX_KERNELS)) as pool:
        futures = [pool.submit(_execute, source, run, {}, kernels) for source in sources]
        try:
            for future in as_completed(futures):
                future.result()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            kernels.stop()
            raise
    for executed in run.notebooks.glob("*.ipynb"):
        if folder / executed.name not in sources:
            executed.unlink()


def execute_notebook(source: Path, run: Run, parameters: Mapping[str, Any] | None = None) -> None:
    """Execute one notebook into the build folder."""
    _execute(source, run, parameters or {}, _Kernels(run))


def _execute(source: Path, run: Run, parameters: Mapping[str, Any], kernels: _Kernels) -> None:
    default = Run(run.profile)
    passed: dict[str, Any] = {} if run.profile == "paper" else {"profile": run.profile}
    for name in ("seed", "replications"):
        if getattr(run, name) != getattr(default, name):
            passed[name] = getattr(run, name)
    notebook = read(source)
    notebook.metadata.update(nbformat.from_dict(METADATA))
    # Whatever papermill would log also arrives as an exception, or comes of our own `stop`.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        # Papermill is given no path of ours: it reads braces in one as a template.
        executed = papermill.execute_notebook(
            notebook,
            None,
            passed | dict(parameters),
            progress_bar=False,
            start_timeout=300,
            kernel_manager_class=kernels.manager,
            on_cell_start=kernels.check,
        )
    except papermill.PapermillExecutionError as error:
        message = f"{source.name} stopped in code cell {error.exec_count}: {error.evalue}"
        if error.ename in ("InputError", "FitError"):
            raise InputError(message) from None
        raise RuntimeError(message) from error
    write_text(run.notebooks / source.name, nbformat.writes(_cleaned(executed)) + "\n")


def read(path: Path) -> NotebookNode:
    try:
        return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    except (OSError, ValueError, nbformat.ValidationError) as error:
        raise InputError(f"Cannot read the notebook {path}: {error}.") from error


def _cleaned(notebook: NotebookNode) -> NotebookNode:
    """`notebook` without the times, paths and versions that its execution left in it."""
    notebook = nbformat.from_dict(notebook)
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
    return notebook

"""Running a notebook under papermill, and publishing its folder only if all of it worked."""

import logging
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from catchindex import errors
from catchindex.export.folder import Manifest, publish, staging
from catchindex.report.page import render_notebook

TEMPLATE = Path(__file__).with_name("template.ipynb")


def run_notebook(
    notebook: Path,
    folder: Path,
    parameters: Mapping[str, Any],
    inputs: Iterable[Path] = (),
    progress: bool = False,
) -> None:
    """Write report.ipynb, report.html and whatever the notebook saves to its `output_folder`."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    managers: list[AsyncKernelManager] = []
    with staging(folder) as staged, tempfile.TemporaryDirectory() as sockets:

        class ThisInterpreter(AsyncKernelManager):
            """With no folder to search, the only kernel is the native one, whatever the user has registered."""

            def __init__(self, **options: Any) -> None:
                # Local sockets, so that notebooks run side by side cannot race for a port.
                local = {"transport": "ipc", "ip": f"{sockets}/kernel"} if os.name == "posix" else {}
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options, **local)
                managers.append(self)

        try:
            # The notebook runs where it is saved, so "." stays true once the folder is in place.
            executed = papermill.execute_notebook(
                notebook,
                None,
                parameters={**parameters, "output_folder": "."},
                kernel_name="python3",
                kernel_manager_class=ThisInterpreter,
                # Shutting a kernel down interrupts it first, which it would log as an error.
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
                cwd=staged,
                progress_bar=progress and {"desc": notebook.stem},
            )
        except papermill.PapermillExecutionError as error:
            if error.ename in ("StudyError", "DataError"):
                raise getattr(errors, error.ename)(error.evalue) from None
            raise
        finally:
            # papermill leaves a kernel behind if it is interrupted while that is starting.
            for manager in managers:
                if process := getattr(manager.provisioner, "process", None):
                    process.kill()
        nbformat.write(executed, staged / "report.ipynb")
        (staged / "report.html").write_text(render_notebook(executed), encoding="utf-8")
        publish(staged, folder, [notebook, *inputs], Manifest.read(staged).kept)

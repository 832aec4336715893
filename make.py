"""`make all` where there is no make: `python make.py`. With --setup it only prepares .venv."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
READY = ROOT / ".venv" / ".installed"


def set_up() -> None:
    changed = max((ROOT / name).stat().st_mtime for name in ("requirements.lock", "pyproject.toml"))
    if READY.exists() and READY.stat().st_mtime >= changed:
        return
    print("Installing requirements.lock into .venv (once; a minute or two)", flush=True)
    if not READY.exists():
        venv.create(ROOT / ".venv", with_pip=True, symlinks=os.name != "nt")
    for what in (["--requirement", "requirements.lock"], ["--editable", "."]):
        if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--no-deps", *what], cwd=ROOT):
            sys.exit("pip failed, as it says above. Mend that and run this again.")
    READY.touch()


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("catchindex needs Python 3.11 or later. With make, name one: make PYTHON=python3.11")
    set_up()
    if "--setup" not in sys.argv:
        sys.exit(subprocess.call([PYTHON, "-m", "catchindex", "build", "--jobs", "2", *sys.argv[1:]], cwd=ROOT))

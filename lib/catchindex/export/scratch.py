"""The scratch folder in which a run writes, and the lock that keeps a second run out."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from catchindex.errors import StudyError

LOCK, UNFINISHED = ".catchindex.lock", ".unfinished-"
_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}


def hidden_folder(parent: Path, prefix: str) -> Path:
    """Not mkdtemp, whose owner-only permissions the files would take with them on Windows."""
    path = parent.absolute() / f"{prefix}{secrets.token_hex(4)}"
    path.mkdir()
    return path


def clear(parent: Path, prefix: str) -> None:
    """Remove the hidden folders of this kind, as this release and earlier ones name them."""
    for path in parent.glob(prefix + "?" * 8):
        shutil.rmtree(path, ignore_errors=True)


def why_unwritable(error: OSError) -> str:
    """The cause and the remedy."""
    if error.errno in _FULL:
        return f"{error.strerror}. Make room on that disk, or choose another output folder."
    return f"{error.strerror}. Close it if it is open in another program, or choose another output folder."


def _lock(descriptor: int) -> None:
    """The system drops the lock when its process ends, however that happens."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    path = folder / LOCK
    with path.open("ab", buffering=0) as file:
        try:
            _lock(file.fileno())
            # A run that ended just now has removed the file that was locked.
            if sys.platform != "win32" and not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                raise FileNotFoundError
        except (BlockingIOError, PermissionError, FileNotFoundError):
            raise StudyError(
                f"Another run is writing to {folder}. Wait for it to end, or choose another output folder."
            ) from None
        except OSError:
            pass  # Some network disks have no locks. A scratch folder there may be that of a live run.
        else:
            clear(folder, UNFINISHED)
        try:
            yield
        finally:
            if sys.platform == "win32":
                file.close()  # Windows removes no open file, and so none that the next run has opened.
            with contextlib.suppress(OSError):
                path.unlink()


@contextlib.contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder inside `folder`, so that moving a file from it is atomic. One run at a time has one."""
    is_new, scratch = not os.path.lexists(folder), None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _alone_in(folder):
            scratch = hidden_folder(folder, UNFINISHED)
            try:
                yield scratch
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        if scratch and error.errno not in _FULL and scratch.name not in str(error.filename):
            raise
        # A notebook's output folder is itself the scratch folder of the one that the user named.
        named = folder.absolute().parent if folder.absolute().name.startswith(UNFINISHED) else folder
        raise StudyError(f"Cannot write to {named}: {why_unwritable(error)}") from None
    finally:
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()

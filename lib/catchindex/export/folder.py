"""Putting a run's files in place all together or not at all."""

import contextlib
import itertools
import json
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

from catchindex.errors import CatchIndexWarning, StudyError, first_few

MANIFEST = ".catchindex.json"


@dataclass
class Manifest:
    """What catchindex wrote in a folder. It removes no other file."""

    files: list[str] = field(default_factory=list)
    # Folders of the study's other series, whose earlier results stay when only some series are run.
    kept: list[str] = field(default_factory=list)
    format: int = 1

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            return cls(**json.loads((folder / MANIFEST).read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls()


@contextlib.contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder inside `folder`, so that moving a file from it is atomic."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder)).absolute()
    except OSError as error:
        raise StudyError(f"Cannot write to {folder}: {error.strerror}. Choose another output folder.") from None
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def publish(staged: Path, folder: Path, inputs: Iterable[Path], kept: list[str]) -> None:
    """Move the staged files into `folder`, and remove those of the previous run that they do not replace."""
    new = sorted(p.relative_to(staged).as_posix() for p in staged.rglob("*") if p.is_file() and p.name != MANIFEST)
    root = folder.resolve()
    ours = Manifest.read(folder).files
    earlier = [
        name
        for name in ours
        if name not in new and (folder / name).is_file() and (folder / name).resolve().is_relative_to(root)
    ]
    staying = [name for name in earlier if name.split("/")[0] in kept]
    sources = [path for path in inputs if path.exists()]

    def is_input(name: str) -> bool:
        return (folder / name).exists() and any((folder / name).samefile(path) for path in sources)

    for name in new:
        if is_input(name) or (folder / name).is_dir():
            what = "an input of this study" if is_input(name) else "a folder"
            raise StudyError(f"{folder / name} is {what}, and would be overwritten. Choose another output folder.")
    stale = [name for name in earlier if name not in staying and not is_input(name)]
    (staged / MANIFEST).write_text(json.dumps(asdict(Manifest(new + staying, kept)), indent=1), encoding="utf-8")
    foreign = {name: _unused(folder / name) for name in new if name not in ours and (folder / name).exists()}
    _swap(staged, folder, [*new, MANIFEST], stale, foreign)
    if foreign:
        moved = first_few(path.relative_to(folder) for path in foreign.values())
        message = f"{folder} held files that catchindex has no record of writing. They were kept as {moved}."
        warnings.warn(message, CatchIndexWarning, stacklevel=3)
    for parent in sorted({parent for name in stale for parent in Path(name).parents[:-1]}, reverse=True):
        with contextlib.suppress(OSError):
            (folder / parent).rmdir()


def _unused(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.old{number or ''}{path.suffix}") for number in itertools.count())
    return next(name for name in names if not name.exists())


def _swap(staged: Path, folder: Path, new: list[str], stale: list[str], foreign: dict[str, Path]) -> None:
    backup = Path(tempfile.mkdtemp(prefix=".previous-", dir=folder))
    moves = [(folder / name, foreign.get(name, backup / name)) for name in new + stale if (folder / name).exists()]
    moves += [(staged / name, folder / name) for name in new]
    begun: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            begun.append((source, target))
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
    except BaseException as error:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        shutil.rmtree(backup)
        if isinstance(error, OSError):
            raise StudyError(
                f"Cannot write {error.filename}: {error.strerror}. Close it if it is open in another program, "
                "or choose another output folder. The previous outputs are unchanged."
            ) from None
        raise
    shutil.rmtree(backup)

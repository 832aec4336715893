"""The output folder under edits, other runs, killed runs, a full disk and a disk that ignores case."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import catchindex as ci
from catchindex.export.folder import MANIFEST, Manifest, publish, staging, write_files
from helpers import contents

pytestmark = pytest.mark.filterwarnings("error::catchindex.CatchIndexWarning")


def write(folder, files):
    write_files({name: text.encode() for name, text in files.items()}, folder, [], [])


def through_a_notebook(folder, files):
    with staging(folder) as staged:
        write(staged, files)
        publish(staged, folder, [], [])


def texts(folder):
    return {name: content.decode() for name, content in contents(folder).items() if name != MANIFEST}


@pytest.mark.parametrize("run", [write, through_a_notebook])
def test_an_edited_paper_is_left_alone_and_so_is_an_edited_successor(tmp_path, run):
    run(tmp_path, {"paper.docx": "1"})
    run(tmp_path, {"paper.docx": "2"})
    assert texts(tmp_path) == {"paper.docx": "2"}
    (tmp_path / "paper.docx").write_text("edited")
    for fresh in "34":
        with pytest.warns(ci.CatchIndexWarning, match=r"has been edited.*paper\.new\.docx"):
            run(tmp_path, {"paper.docx": fresh})
        assert texts(tmp_path) == {"paper.docx": "edited", "paper.new.docx": fresh}
    (tmp_path / "paper.new.docx").write_text("edited too")
    with pytest.warns(ci.CatchIndexWarning, match=r"paper\.new1\.docx"):
        run(tmp_path, {"paper.docx": "5"})
    assert texts(tmp_path) == {"paper.docx": "edited", "paper.new.docx": "edited too", "paper.new1.docx": "5"}
    with pytest.warns(ci.CatchIndexWarning, match=r"edits in paper\.docx, paper\.new\.docx"):
        run(tmp_path, {"a.csv": ""})
    assert texts(tmp_path) == {"paper.docx": "edited", "paper.new.docx": "edited too", "a.csv": ""}
    (tmp_path / "paper.docx").unlink()
    run(tmp_path, {"paper.docx": "6"})
    assert texts(tmp_path) == {"paper.docx": "6", "paper.new.docx": "edited too"}


@pytest.mark.parametrize("listed", [["a.csv"], ["a.csv", "paper.docx"]])
def test_a_manifest_without_checksums_opens_and_a_paper_of_unknown_origin_stays(tmp_path, listed):
    (tmp_path / MANIFEST).write_text(json.dumps({"files": listed, "kept": [], "format": 1}))
    for name in ("a.csv", "paper.docx"):
        (tmp_path / name).write_text("earlier")
    write(tmp_path, {"b.csv": ""})
    with pytest.warns(ci.CatchIndexWarning, match=r"paper\.new\.docx"):
        write(tmp_path, {"paper.docx": "1"})
    assert texts(tmp_path) == {"paper.docx": "earlier", "paper.new.docx": "1"}


@pytest.fixture
def caseless(tmp_path, monkeypatch):
    """A folder in which, as on Windows, a name finds a file in any case and keeps the case that it was made with."""

    def found(path):
        if not isinstance(path, Path) or not path.is_relative_to(tmp_path):
            return path
        place = tmp_path
        for part in path.relative_to(tmp_path).parts:
            names = os.listdir(place) if os.access(place, os.X_OK) else []  # noqa: PTH208
            place /= next((name for name in names if name.casefold() == part.casefold()), part)
        return place

    for name in ("stat", "mkdir", "rmdir", "replace"):
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda *given, real=real, **options: real(*map(found, given), **options))
    return tmp_path


@pytest.mark.parametrize("disk", ["tmp_path", "caseless"])
def test_a_series_may_change_only_the_case_of_its_name(request, disk):
    folder = request.getfixturevalue(disk)
    write(folder, {"Shark/index.csv": "1", "Shark/figures/a.png": "1"})
    write(folder, {"shark/index.csv": "2"})
    assert texts(folder) == {"shark/index.csv": "2"}
    assert sorted(path.name for path in folder.iterdir()) == [MANIFEST, "shark"]


def fail_moves(monkeypatch, failing):
    replace, count = Path.replace, iter(range(1000))

    def move(source, target):
        if next(count) in failing:
            raise PermissionError(errno.EACCES, "Permission denied", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)


@pytest.mark.parametrize("failing", range(6))
def test_a_failed_change_of_case_is_undone(caseless, monkeypatch, failing):
    write(caseless, {"Shark/index.csv": "1", "Shark/fit.csv": "1"})
    before = contents(caseless)
    fail_moves(monkeypatch, [failing])
    with pytest.raises(ci.StudyError, match="previous outputs are unchanged"):
        write(caseless, {"shark/index.csv": "2", "shark/fit.csv": "2"})
    assert contents(caseless) == before


def test_outputs_that_cannot_be_put_back_are_kept_until_a_run_works(tmp_path, monkeypatch):
    write(tmp_path, {"a.csv": "1"})
    fail_moves(monkeypatch, [1, 2])
    with pytest.raises(ci.StudyError, match=r"could not be put back, and are in .*\.previous-"):
        write(tmp_path, {"a.csv": "2"})
    assert list(texts(tmp_path).values()) == ["1"]
    write(tmp_path, {"a.csv": "3"})
    assert texts(tmp_path) == {"a.csv": "3"}


def test_a_second_run_is_refused_while_the_first_lives_and_clears_up_once_it_is_killed(tmp_path):
    program = (
        "import pathlib, sys\nfrom catchindex.export.folder import staging\n"
        "with staging(pathlib.Path(sys.argv[1])) as staged:\n"
        "    (staged / 'half.csv').write_text('half'); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], **pipes) as first:
        first.stdout.readline()
        for _ in range(2):
            with pytest.raises(ci.StudyError, match="Another run is writing"):
                write(tmp_path, {"a.csv": "1"})
        assert list(tmp_path.glob(".unfinished-*/half.csv"))
        first.kill()
    write(tmp_path, {"a.csv": "1"})
    assert sorted(path.name for path in tmp_path.iterdir()) == [MANIFEST, "a.csv"]
    assert Manifest.read(tmp_path).files == ["a.csv"]


def test_the_scratch_folder_has_the_permissions_of_any_other(tmp_path):
    (tmp_path / "usual").mkdir()
    with staging(tmp_path) as staged:
        assert staged.stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize("run", [write, through_a_notebook])
@pytest.mark.parametrize("method", ["write_bytes", "write_text"])
def test_a_full_disk_is_one_message_and_loses_nothing(tmp_path, monkeypatch, run, method):
    run(tmp_path, {"a.csv": "1"})
    before = contents(tmp_path)

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, method, full)
    with pytest.raises(ci.StudyError, match=f"{tmp_path.name}: No space left on device. Make room"):
        run(tmp_path, {"a.csv": "2"})
    assert contents(tmp_path) == before

import errno
import subprocess
import sys
from pathlib import Path

import pytest

from sampler import InputError
from sampler.files import staging as folders
from sampler.files.staging import recover, staged

OLD, NEW = (
    {"a.csv": "1", "maps/b.tif": "2", "gone.txt": "3"},
    {"a.csv": "4", "maps/b.tif": "5", "c.txt": "6"},
)


def write(folder, files):
    with staged(folder) as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)


def content(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def test_only_our_own_files_are_replaced_or_removed(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "maps" / "mine.tif").write_text("mine")
    write(tmp_path, NEW)
    assert content(tmp_path) == NEW | {"maps/mine.tif": "mine"}


def test_a_file_that_we_did_not_write_is_never_overwritten(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "c.txt").write_text("mine")
    with pytest.raises(InputError, match=r"already holds c\.txt"):
        write(tmp_path, NEW)
    assert content(tmp_path) == OLD | {"c.txt": "mine"}


def test_edits_to_our_files_are_kept(tmp_path):
    write(tmp_path, OLD)
    for name in ("a.csv", "gone.txt"):
        (tmp_path / name).write_text("my notes")
    write(tmp_path, NEW)
    assert content(tmp_path) == NEW | {"a.edited-1.csv": "my notes", "gone.txt": "my notes"}


def test_a_doctored_manifest_cannot_reach_outside_the_folder(tmp_path):
    write(tmp_path / "out", OLD)
    (tmp_path / "gone.txt").write_text("3")
    manifest = tmp_path / "out" / folders.MANIFEST
    manifest.write_text(manifest.read_text().replace("gone.txt", "../gone.txt"))
    write(tmp_path / "out", NEW)
    assert (tmp_path / "gone.txt").exists()


@pytest.mark.parametrize("at", range(8))
@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (PermissionError(errno.EACCES, "held"), "open in another program"),
        (OSError(errno.ENOSPC, "full"), "disk is full"),
        (KeyboardInterrupt(), None),
    ],
)
def test_a_failure_at_any_step_leaves_the_last_run_whole(
    tmp_path, monkeypatch, at, failure, message
):
    write(tmp_path, OLD)
    move, calls = folders._move, []

    def failing(source, target):
        calls.append(source)
        if len(calls) == at + 1:
            raise failure
        move(source, target)

    monkeypatch.setattr(folders, "_move", failing)
    with pytest.raises(InputError if message else KeyboardInterrupt, match=message):
        write(tmp_path, NEW)
    assert content(tmp_path) == OLD


KILLED = """
import os, sys, pathlib
from sampler.files import staging as folder
move, left = folder._move, [int(sys.argv[2])]
def dying(source, target):
    if left[0] == 0:
        os._exit(9)
    left[0] -= 1
    move(source, target)
folder._move = dying
with folder.staged(pathlib.Path(sys.argv[1])) as staging:
    for name in ("a.csv", "c.txt"):
        (staging / name).write_text("new")
"""


@pytest.mark.parametrize("at", [0, 3, 6])
def test_a_kill_in_mid_swap_is_undone_by_the_next_command(tmp_path, at):
    write(tmp_path, OLD)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(at)]).returncode == 9
    recover(Path(tmp_path))
    assert content(tmp_path) == OLD
    write(tmp_path, NEW)
    assert content(tmp_path) == NEW


def test_a_gis_cache_goes_with_the_raster_that_it_shows(tmp_path):
    write(tmp_path, {"changed.tif": "1", "same.tif": "2", "gone.tif": "3"})
    for stem in ("changed", "same", "gone", "mine"):
        for end in (".tif.ovr", ".tif.aux.xml", ".qml"):
            (tmp_path / f"{stem}{end}").write_text("from QGIS")
    write(tmp_path, {"changed.tif": "4", "same.tif": "2"})
    assert sorted(name for name in content(tmp_path) if not name.endswith((".tif", ".qml"))) == [
        "mine.tif.aux.xml",
        "mine.tif.ovr",
        "same.tif.aux.xml",
        "same.tif.ovr",
    ]
    assert len(list(tmp_path.glob("*.qml"))) == 4


def test_unsaved_edits_to_a_geopackage_stay_with_the_old_one(tmp_path):
    write(tmp_path, {"s.gpkg": "old"})
    (tmp_path / "s.gpkg-wal").write_text("edits")
    write(tmp_path, {"s.gpkg": "new"})
    assert content(tmp_path) == {
        "s.gpkg": "new",
        "s.edited-1.gpkg": "old",
        "s.edited-1.gpkg-wal": "edits",
    }

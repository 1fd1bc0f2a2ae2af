import os
from pathlib import Path

import pytest

import meshcolor as mc
from meshcolor.io.disk.atomic import replacing_with_companions
from meshcolor.io.table import FORMATS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.mark.parametrize("suffix", [".vtu", ".xdmf", ".msh", ".su2", ".npy"])
def test_a_failure_leaves_the_old_files_whole(plate, tmp_path, monkeypatch, suffix):
    def files():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def disk_full(_):
        raise OSError(28, "No space left on device")

    path, colors = tmp_path / f"out{suffix}", [0, 1, 0, 1, 2] if suffix == ".npy" else None
    mc.write(path, plate("tags"), colors)
    before = files()
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(mc.MeshColorError, match="No space left"):
        mc.write(path, plate("cells"), colors and colors[::-1])
    assert files() == before


def test_a_link_is_written_through_and_permissions_stay(plate, tmp_path):
    real, link = tmp_path / "real.vtu", tmp_path / "link.vtu"
    real.touch(0o640)
    link.symlink_to(real)
    mc.write(link, plate())
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o640
    assert len(mc.read(real).cells) == 4


@pytest.mark.skipif(os.name != "posix", reason="modes")
@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if FORMATS[suffix].writer])
def test_new_files_are_made_in_their_folder_with_ordinary_permissions(
    tmp_path, monkeypatch, suffix
):
    folders, replace = set(), os.replace
    monkeypatch.setattr("os.replace", lambda a, b: (folders.add(Path(a).parent), replace(a, b)))
    umask = os.umask(0o027)
    try:
        mc.write(tmp_path / f"out{suffix}", mc.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]))
    finally:
        os.umask(umask)
    names = [f"out{suffix}"] + ["out.h5"] * (FORMATS[suffix].name == "XDMF")
    modes = {path.name: path.stat().st_mode & 0o777 for path in tmp_path.iterdir()}
    assert modes == dict.fromkeys(names, 0o640)
    assert folders == {tmp_path}


@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
def test_a_writer_that_stops_leaves_nothing_behind(tmp_path, fault):
    with (
        pytest.raises((mc.MeshColorError, KeyboardInterrupt)),
        replacing_with_companions(tmp_path / "out.xdmf", "out.h5") as drafts,
    ):
        for draft in drafts:
            draft.write_text("half")
        raise fault
    assert list(tmp_path.iterdir()) == []


def test_a_companion_that_cannot_be_written_leaves_nothing_behind(plate, tmp_path):
    (tmp_path / "out.h5").mkdir()
    with pytest.raises(mc.MeshColorError, match=r"out\.h5: it is a folder"):
        mc.write(tmp_path / "out.xdmf", plate())
    assert [path.name for path in tmp_path.iterdir()] == ["out.h5"]


@pytest.mark.skipif(os.name != "posix", reason="modes")
def test_the_draft_of_a_private_file_is_private(tmp_path):
    (path := tmp_path / "out.vtu").touch(0o600)
    with replacing_with_companions(path) as (draft,):
        assert draft.stat().st_mode & 0o777 == 0o600


def test_the_longest_name_can_be_written(plate, tmp_path):
    mc.write(path := tmp_path / f"{'n' * 250}.xdmf", plate())
    assert len(mc.read(path).cells) == 4

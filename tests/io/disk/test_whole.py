from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from meshcolor.io.disk.whole import read_whole


@pytest.mark.parametrize("size", [0, 99, 5_000_001])
@pytest.mark.parametrize("change", [0, -7, 7], ids=["steady", "grown", "shrunk"])
def test_a_file_is_read_as_it_is_when_opened(tmp_path, monkeypatch, size, change):
    data = np.random.default_rng(0).bytes(size)
    (tmp_path / "a").write_bytes(data)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", lambda path: SimpleNamespace(st_size=size + change))
        found = read_whole(tmp_path / "a")
    assert (type(found), found == data) == (bytes, True)

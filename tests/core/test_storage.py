"""The envelope, and saving."""

import os
import zlib

import pytest

import onepass as op
from onepass.core.envelope import Envelope, seal


def test_the_envelope_is_as_documented():
    sketch = op.TopK(3, capacity=5)
    sketch.metadata["rows"] = 0
    body = b'\x891PS\x02\x04TopK\x14{"capacity":5,"k":3}\x09\0\0\1\1\0\0\1\1\0\x0a{"rows":0}'
    assert sketch.to_bytes() == body + zlib.crc32(body).to_bytes(4, "little")


def test_each_kind_of_damage_is_named():
    """Damaged files crash."""
    data = op.Distinct().to_bytes()
    future = data[:4] + b"\3" + data[5:-4]
    faults = {
        b"": "empty",
        b"id,name\n": "not a onepass sketch",
        data[:-5]: "truncated",
        data[:-1] + bytes([data[-1] ^ 1]): "checksum",
        future + zlib.crc32(future).to_bytes(4, "little"): "version 3.*upgrade",
        seal(Envelope("os.system", {}, b"", {})): "unknown kind",
    }
    for damaged, words in faults.items():
        with pytest.raises(op.CorruptError, match=words):
            op.from_bytes(damaged)


def test_a_failed_save_leaves_the_old_file_whole(tmp_path):
    resource = pytest.importorskip("resource")
    path, sketch = tmp_path / "kept.sketch", op.Distinct()
    sketch.save(path)
    sketch.update(range(1000))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))  # as if the disk filled up
    try:
        with pytest.raises(OSError, match=r"kept\.sketch"):
            sketch.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert op.load(path) == op.Distinct()
    assert os.listdir(tmp_path) == ["kept.sketch"]


def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    op.TopK().save(link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert op.load(target) == op.TopK()


def test_metadata_merges_by_its_meaning():
    a, b = op.Distinct(), op.Distinct()
    a.metadata = {"rows": 3, "skipped": 1, "columns": ["x"], "partial": True, "day": 1}
    b.metadata = {"rows": 4, "skipped": 0, "columns": ["x"], "day": 2}
    assert (a + b).metadata == {"rows": 7, "skipped": 1, "columns": ["x"], "partial": True}

import errno
import importlib.util
import sys

import numba
import pytest
from numba.core import caching

from dashpot._solve.history.kernel.lanes import compile_cached

DAMAGE = {
    "empty": lambda content: b"",
    "cut early": lambda content: content[:5],
    "cut in half": lambda content: content[: len(content) // 2],
    "last byte lost": lambda content: content[:-1],
    "zeros": lambda content: bytes(len(content)),
}


@pytest.fixture
def loads_from_disk(tmp_path, monkeypatch):
    """Run a tiny function as a new process would, and say whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "tiny.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("tiny", tmp_path / "tiny.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "tiny", module)
    spec.loader.exec_module(module)

    def run():
        double = compile_cached(module.double, nogil=True)
        assert double(21.0) == 42
        return bool(double.stats.cache_hits)

    return run


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"], ids=["index", "data"])
def test_a_damaged_file_is_compiled_again_and_repaired(loads_from_disk, tmp_path, pattern, damage):
    assert [loads_from_disk(), loads_from_disk()] == [False, True]
    [file] = tmp_path.rglob(pattern)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [loads_from_disk(), loads_from_disk()] == [False, True]


def test_a_damaged_index_on_a_full_disk_stops_no_run(loads_from_disk, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    loads_from_disk()
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert not loads_from_disk()


def test_without_a_writable_folder_each_run_compiles(loads_from_disk, monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert [loads_from_disk(), loads_from_disk()] == [False, False]

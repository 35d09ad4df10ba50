import pytest

from benchmarks._browser import CHROMIUM

pytestmark = pytest.mark.slow


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
def test_the_benchmark_runs_small(capsys):
    pytest.importorskip("playwright")
    from benchmarks import live

    live.main(quick=True)
    assert "nine storeys" in capsys.readouterr().out

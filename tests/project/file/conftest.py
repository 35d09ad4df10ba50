import numpy as np
import pytest

from dashpot import load_project


@pytest.fixture
def load(tmp_path):
    """Load project text beside records/a.txt and b.txt: time and acceleration, at 0.02 s."""
    (tmp_path / "records").mkdir()
    time = np.arange(400) * 0.02
    for seed, name in enumerate("ab"):
        samples = np.random.default_rng(seed).normal(size=400) * 0.1 * np.sin(np.pi * time / 8)
        np.savetxt(tmp_path / "records" / f"{name}.txt", np.c_[time, samples], "%.6f")

    def load(text, encoding="utf-8"):
        path = tmp_path / "office.toml"
        path.write_bytes(text.encode(encoding))
        return load_project(path)

    return load

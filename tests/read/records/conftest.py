import warnings

import pytest


@pytest.fixture(autouse=True)
def unexpected_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


@pytest.fixture
def code_page(monkeypatch):
    """Give the machine this code page. The caution that names it is expected."""

    def choose(encoding):
        monkeypatch.setattr("locale.getencoding", lambda: encoding)
        warnings.filterwarnings("ignore", ".*its encoding was guessed")

    return choose


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file whose extension tells nothing."""

    def write(content, name="motion.dat"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write

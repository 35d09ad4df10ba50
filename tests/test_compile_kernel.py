from unittest.mock import Mock

import pytest

from dashpot._solve.history.kernel import advance
from tests.compile_kernel import compile_kernel


@pytest.mark.parametrize(("modal", "name"), [(False, "advance_banded"), (True, "advance_modal")])
def test_each_building_reaches_its_kernel(modal, name, monkeypatch):
    kernel = Mock(wraps=getattr(advance, name))
    monkeypatch.setattr(advance, name, kernel)
    compile_kernel(modal)
    assert kernel.called

import threading

import pytest

import dashpot as dp
from dashpot._base.interrupt import Interrupted, check_interrupt, interrupted_by
from dashpot._base.threads import side_by_side


def test_results_keep_their_order():
    assert side_by_side(pow, range(50), [2] * 50) == [n * n for n in range(50)]


def test_the_work_hears_the_callers_interrupt():
    stop = threading.Event()
    stop.set()
    with interrupted_by(stop), pytest.raises(Interrupted):
        side_by_side(lambda _: check_interrupt(), range(3))


@pytest.mark.parametrize("error", [dp.ConvergenceError, KeyboardInterrupt])
def test_ctrl_c_stops_other_analyses_and_an_error_does_not(error):
    def fail(_):
        raise error("no result")

    stop = threading.Event()
    with interrupted_by(stop), pytest.raises(error):
        side_by_side(fail, range(3), threads=2)
    assert stop.is_set() == (error is KeyboardInterrupt)

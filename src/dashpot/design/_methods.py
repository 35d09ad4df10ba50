"""The design methods by name, in the order in which they are compared."""

from collections.abc import Callable

from dashpot.design._baselines import mass_proportional, stiffness_proportional, uniform
from dashpot.design._fully_stressed import fully_stressed
from dashpot.design._lqr import lqr
from dashpot.design._lyapunov import lyapunov
from dashpot.design._optimal import optimal
from dashpot.design._result import Design
from dashpot.design._sequential import sequential
from dashpot.design._simplified_sequential import simplified_sequential
from dashpot.design._transfer_function import transfer_function
from dashpot.design._transfer_sum import transfer_sum

METHODS: dict[str, Callable[..., Design]] = {
    "optimal": optimal,
    "fully-stressed": fully_stressed,
    "lyapunov": lyapunov,
    "sequential": sequential,
    "simplified-sequential": simplified_sequential,
    "transfer-function": transfer_function,
    "transfer-sum": transfer_sum,
    "lqr": lqr,
    "uniform": uniform,
    "stiffness-proportional": stiffness_proportional,
    "mass-proportional": mass_proportional,
}

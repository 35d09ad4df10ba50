"""The design methods by name, in the order in which they are compared."""

from collections.abc import Callable

from dashpot.design._methods import baselines, lqr, optimal, redesign, sequential, transfer
from dashpot.design._result import Design

METHODS: dict[str, Callable[..., Design]] = {
    "optimal": optimal.optimal,
    "fully-stressed": redesign.fully_stressed,
    "lyapunov": redesign.lyapunov,
    "sequential": sequential.sequential,
    "simplified-sequential": sequential.simplified_sequential,
    "transfer-function": transfer.transfer_function,
    "transfer-sum": transfer.transfer_sum,
    "lqr": lqr.lqr,
    "uniform": baselines.uniform,
    "stiffness-proportional": baselines.stiffness_proportional,
    "mass-proportional": baselines.mass_proportional,
}

"""Sizing and placing dampers. Every method takes a `Problem` and gives a checked `Design`."""

from dashpot.design._baselines import mass_proportional, stiffness_proportional, uniform
from dashpot.design._check import check
from dashpot.design._compare import Comparison, compare
from dashpot.design._first_budget import first_budget
from dashpot.design._fully_stressed import fully_stressed
from dashpot.design._lqr import lqr
from dashpot.design._lyapunov import lyapunov
from dashpot.design._optimal import optimal
from dashpot.design._problem import Problem, Product
from dashpot.design._result import Design
from dashpot.design._sequential import sequential
from dashpot.design._simplified_sequential import simplified_sequential
from dashpot.design._transfer_function import transfer_function
from dashpot.design._transfer_sum import transfer_sum

__all__ = [
    "Comparison",
    "Design",
    "Problem",
    "Product",
    "check",
    "compare",
    "first_budget",
    "fully_stressed",
    "lqr",
    "lyapunov",
    "mass_proportional",
    "optimal",
    "sequential",
    "simplified_sequential",
    "stiffness_proportional",
    "transfer_function",
    "transfer_sum",
    "uniform",
]

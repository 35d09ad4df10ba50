"""Sizing and placing dampers. Every method takes a `Problem` and gives a checked `Design`."""

from dashpot.design._compare import Comparison, compare
from dashpot.design._limits import Length, Level, Rating
from dashpot.design._methods.baselines import mass_proportional, stiffness_proportional, uniform
from dashpot.design._methods.linear import first_budget
from dashpot.design._methods.lqr import lqr
from dashpot.design._methods.optimal import optimal
from dashpot.design._methods.redesign import fully_stressed, lyapunov
from dashpot.design._methods.sequential import sequential, simplified_sequential
from dashpot.design._methods.transfer import transfer_function, transfer_sum
from dashpot.design._problem import Problem, Product
from dashpot.design._progress import Progress, watch
from dashpot.design._result import Design
from dashpot.design._trade_off import TradeOff, TradeOffPoint, trade_off
from dashpot.design._verdict import check

__all__ = [
    "Comparison",
    "Design",
    "Length",
    "Level",
    "Problem",
    "Product",
    "Progress",
    "Rating",
    "TradeOff",
    "TradeOffPoint",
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
    "trade_off",
    "transfer_function",
    "transfer_sum",
    "uniform",
    "watch",
]

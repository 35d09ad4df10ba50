"""What surrounds every method: reporting progress, stopping early, and issuing cautions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from dashpot._base.cautions import warn
from dashpot._base.errors import UnreachableError
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._evaluation.verify import verified
from dashpot.design._problem import Problem
from dashpot.design._progress import CALLBACK, TRACKER, StopSearch, Tracker
from dashpot.design._result import Design
from dashpot.design._search.catalogue.choices import Choices
from dashpot.design._search.driver import design_by_shape

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def method(name: str) -> Callable[[Callable[_Arguments, Design]], Callable[_Arguments, Design]]:
    """Mark a function, whose first argument is the problem, as the design method of this name."""

    def decorate(function: Callable[_Arguments, Design]) -> Callable[_Arguments, Design]:
        @wraps(function)
        def run(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Design:
            if TRACKER.get() is not None:
                return function(*arguments, **options)
            tracker = Tracker(name, CALLBACK.get())
            try:
                with _setting(TRACKER, tracker):
                    design = function(*arguments, **options)
            except (StopSearch, KeyboardInterrupt):
                problem = arguments[0] if arguments else options["problem"]
                if tracker.callback is None or not isinstance(problem, Problem):
                    raise
                design = _best_so_far(name, problem, tracker)
            return with_warnings(design)

        return run

    return decorate


def with_warnings(design: Design) -> Design:
    """Issue the design's cautions."""
    warn(*design.cautions)
    return design


@contextmanager
def _setting(variable: ContextVar[_Value], value: _Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def _best_so_far(name: str, problem: Problem, tracker: Tracker) -> Design:
    """The best trial was only estimated, so it is scaled to the limits and checked."""
    problem, best = tracker.best or (problem, Proposal(np.zeros(len(problem._candidates))))
    evaluator = Evaluator(problem)
    if not best.sizes.any() or best.products:
        design = verified(evaluator, name, best)
    elif problem.catalogue:
        choices = Choices(evaluator)
        design = verified(evaluator, name, choices.proposal(choices.with_few_products(best.sizes)))
    else:
        try:
            design = design_by_shape(evaluator, name, best, nearly_sized=True)
        except UnreachableError as error:
            design = error.closest
    note = "The search was stopped early. This is the best design that it had found by then."
    return replace(design, stopped=True, notes=(*design.notes, note))

"""Peaks of a building from `simulate` alone, to judge a design without the design package."""

import numpy as np

import dashpot as dp


def peaks(problem, building, name="peak_drift_ratio", step=None):
    outputs = ["drift"] if name == "peak_drift_ratio" else ["devices", "acceleration"]
    step = step or min(record.dt for record in problem.records) / 16
    response = dp.simulate(building, problem.records, step=step, outputs=outputs)
    return getattr(np, problem.statistic)(getattr(response, name), axis=0)


def drift_over_limit(problem, building, step=None):
    return (peaks(problem, building, step=step) / problem.drift_limit).max()

"""Small fleets with a test split, and models that are one function."""

from functools import cache

import numpy as np

import benchmarks
import generator
from tests.support.fleets import config_of

SHORT = {"splits.train.machines": 20, "splits.test.machines": 12}


def with_test(model, test=60, train=30, shift=None):
    splits = {"train": {"machines": train}, "test": {"machines": test, "model": shift or {}}}
    return generator.simulate(config_of(model) | {"splits": splits})


@cache
def small(preset):
    return generator.simulate(preset, SHORT | {"model.dt": 0.5})


def answering(task, forecast, /, **members):
    """An estimator whose answer is `forecast(history)`."""
    methods = {"fit": lambda *_: None, "forecast": lambda _, __, history: forecast(history)}
    return type("Mine", (benchmarks.Estimator,), {"tasks": (task,), **methods, **members})


def guess(task, history):
    width = len(history.design.get("subtypes", ()))
    size = len(history.questions)
    return np.full((size, width), 1 / width) if task == "subtype" else np.zeros(size)


def histories(dataset, task):
    """What a model is given, call by call, and its scores."""
    seen = []
    spy = answering(task, lambda history: seen.append(history) or guess(task, history))
    return seen, benchmarks.evaluate(dataset, spy).predictions.set_index("metric")


def asked_events(dataset, history):
    """The rows of `events`, with their truth, that the questions are about."""
    events = dataset.table("events", "test", truth=True).drop_duplicates(["machine_id", "time"])
    return history.questions[["machine_id", "time"]].merge(events)

"""Fitting a baseline for remaining life, and asking it, without the cost of an oracle."""

from functools import cache

import numpy as np

import generator
from benchmarks.data.history import history_before
from benchmarks.data.observed import observe
from benchmarks.tasks.remaining_life import crps
from generator.dataset.futures import latent_states, run_on
from generator.dataset.split import Split
from generator.record import remaining_life


@cache
def preset(name, train, test):
    return generator.simulate(name, {"splits.train.machines": train, "splits.test.machines": test})


def asked(dataset):
    data = observe(dataset, "test")
    return history_before(data, *remaining_life.ask(data._record, np.random.default_rng(0)))


def fitted(model, dataset):
    assert model.fit(observe(dataset, "train")) == []
    return model


def answers(model, dataset):
    return fitted(model, dataset).forecast("remaining_life", asked(dataset))


def scored(model, dataset):
    """The CRPS and the median's error for each question."""
    split = Split(dataset, "test")
    states = latent_states(split, split.record, asked(dataset).questions)
    lives = run_on(split.model, states, split.longest_horizon, np.random.default_rng(1), 20)
    answer = answers(model, dataset)
    return crps(answer, lives), answer[:, 9] - lives.mean(axis=1)

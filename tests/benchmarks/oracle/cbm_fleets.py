"""Condition-based fleets with their questions, and the oracle's draws for them."""

import numpy as np

from benchmarks.data.history import history_before
from benchmarks.data.observed import Observed
from benchmarks.oracle import cbm
from generator.dataset.futures import latent_states
from generator.dataset.split import Split
from generator.record import remaining_life


class Asked:
    """The questions for one block of a split: at random times, or all at `time`."""

    def __init__(self, dataset, split="train", block=0, time=None):
        self.split = Split(dataset, split)
        self.data = Observed(self.split.design, self.split.readers[block : block + 1], truth=True)
        self.rng = self.split.stream(block, "checks")
        self.questions, self.seen = remaining_life.ask(self.data._record, self.rng)
        if time is not None:
            self.questions = self.questions.assign(time=time)
            before = self.data.table("events").query("event != 'end' and time < @time")
            self.seen = (
                before["machine_id"]
                .value_counts()
                .reindex(self.questions["machine_id"], fill_value=0)
                .to_numpy()
            )
        self.history = self.first(None)
        self.truth = latent_states(
            self.split.complete, self.split.complete.record.block(block), self.questions
        )

    def first(self, count):
        return history_before(self.data, self.questions[:count], self.seen[:count])

    def draws(self, count, particles=cbm.PARTICLES):
        """By name, with a row for each question."""
        batches = [
            parts(states) for states in cbm.posterior(self.split, self.history, count, self.rng, particles)
        ]
        return {
            name: np.concatenate([part[name] for part in batches]).reshape(-1, count) for name in batches[0]
        }

    def rows(self, table):
        """Each machine's part of a table of the history."""
        whole = self.history.table(table)
        return [whole[whole["machine_id"] == machine] for machine in self.questions["machine_id"]]


def parts(states):
    return {"level": states.level, "failure_level": states.failure_level, **states.covariates}


def pit(draws, truth, rng):
    """The truth's place among its row of draws, with ties broken at random. Uniform if they have its law."""
    draws, truth = draws.round(9), truth.round(9)[:, None]
    place = (draws < truth).sum(axis=1) + rng.random(len(draws)) * ((draws == truth).sum(axis=1) + 1)
    return place / (draws.shape[1] + 1)

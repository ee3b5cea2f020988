"""The table in docs/oracle.md: `python -m tests.benchmarks.oracle.cbm_validation [SCENARIO ...]`.

Further checks, and how to read the table:

- For `hidden_pace`, a separate grid filter on 4,000 questions gives a floor of 2.68 ± 0.01, and an oracle of
  4.46 ± 0.06 that expects 4.46.
- For `few_readings`, 4,000 further questions with the seed 1 give p = 0.12 for lives and 0.50 for levels.

- The oracle takes its quantiles and its expectation from the same 400 lives, so it expects about 0.5 % too
  little.
- The p-values are those of a Kolmogorov-Smirnov test that the truth's place among the draws is uniform, with
  ties broken at random.
- The last column scores the first 100 answers, and those of a filter with 4,096 particles, on further lives
  from that filter.
"""

import sys

import numpy as np
from scipy import stats

import generator
from benchmarks.oracle import cbm
from benchmarks.tasks.remaining_life import REFERENCE_RUNS, crps, quantiles
from generator.dataset.futures import run_on
from tests.benchmarks.oracle.cbm_fleets import Asked, pit

SHIFT = {"covariates": {"dusty": {"value": {"p": 0.9}}}, "pm": {"level": None, "interval": None}}
FEW_READINGS = {"observed": {"missing": "t % 5 != 0"}}
OUTAGES = {"exhaust_temperature": {"outages": {"rate": 0.05, "length": 20}}, "fuel_flow": {"missing": 0.5}}
SCENARIOS = {  # preset, questions, overrides
    "hidden_pace": ("cbm_hidden_pace", 2000, {}),
    "heavy_censoring": ("cbm_hidden_pace", 400, {"model.pm.level": 9.4}),
    "shifted_test": ("cbm_hidden_pace", 400, {"splits.test.model": SHIFT}),
    "shocks": ("cbm_shock", 400, {}),
    "brakes": ("cbm_brakes", 200, {}),
    "turbine": ("cbm_turbine", 300, {}),
    "gamma": ("cbm_gamma", 400, {}),
    "combined": ("cbm_combined", 400, {}),
    "wiener": ("cbm_wiener", 200, {}),
    "empirical": ("cbm_empirical", 200, {}),
    "few_readings": ("cbm_hidden_pace", 1000, {"model.records": {"columns": FEW_READINGS}}),
    "outages": ("cbm_turbine", 150, {"model.records": {"columns": FEW_READINGS | OUTAGES}}),
}
REFINED = 100  # questions that are filtered again with four times the particles


def check(preset, machines, overrides):
    sizes = {"splits.train.machines": 1, "splits.test.machines": machines, "execution.workers": 1}
    asked = Asked(generator.simulate(preset, sizes | overrides), "test")
    split, rng = asked.split, asked.rng

    def lives_from(history, draws, particles):
        batches = list(cbm.posterior(split, history, draws, rng, particles))
        lives = [run_on(split.model, states, split.longest_horizon, rng) for states in batches]
        levels = [states.level for states in batches]
        return (np.concatenate(held).reshape(-1, draws) for held in (lives, levels))

    truth, floor = (
        run_on(split.model, asked.truth, split.longest_horizon, rng, REFERENCE_RUNS) for _ in range(2)
    )
    lives, levels = lives_from(asked.history, REFERENCE_RUNS, cbm.PARTICLES)
    answer = quantiles(lives)
    scored, expected = crps(answer, truth), crps(answer, lives)
    finer, _ = lives_from(asked.first(REFINED), 2 * REFERENCE_RUNS, 4 * cbm.PARTICLES)
    # Both answers are scored on fresh lives from the finer filter, whose errors favour its own answer.
    finer = rng.permuted(finer, axis=1)
    coarse, fine = (
        crps(each, finer[:, REFERENCE_RUNS:])
        for each in (answer[:REFINED], quantiles(finer[:, :REFERENCE_RUNS]))
    )
    return [
        f"{len(scored):,}",
        _mean(crps(quantiles(floor), truth)),
        _mean(scored),
        f"{expected.mean():.2f}",
        _mean(scored - expected),
        *(
            f"{stats.kstest(pit(draws, real, rng), 'uniform').pvalue:.2f}"
            for draws, real in ((lives, truth[:, 0]), (levels, asked.truth.level))
        ),
        _mean(100 * (coarse - fine) / fine.mean()) + " %",
    ]


def _mean(values):
    return f"{values.mean():.2f} ± {stats.sem(values):.2f}"


if __name__ == "__main__":
    for name in sys.argv[1:] or SCENARIOS:
        print("|", " | ".join([f"`{name}`", *check(*SCENARIOS[name])]), "|", flush=True)

"""Short ways to state a model, simulate it and compare the results."""

from pathlib import Path

import numpy as np
import pandas as pd

import generator
from generator.config.schema.run import Section

PUBLISHED = Path(__file__).parent / "published"
SMALL = {"splits.train.machines": 30, "splits.test.machines": 10}
COIN = {"kind": "fixed", "value": {"dist": "bernoulli", "p": 0.5}}


def config_of(model, machines=1, seed=1):
    return {"seed": seed, "splits": {"train": {"machines": machines}}, "model": model}


def fleet(model, machines=1, overrides=None):
    return generator.simulate(config_of(model, machines), overrides)


def tbm(**parts):
    return {"engine": "tbm", "horizon": 5.0, "minor": {"baseline": weibull(2.0, 2.0)}} | parts


def ramp(**parts):
    """A condition-based model whose level rises by exactly 1 in each unit of time."""
    return {
        "engine": "cbm",
        "horizon": 10.0,
        "dt": 1.0,
        "wear": {"process": "wiener", "drift": 1.0, "diffusion": 0.0},
        "failure": {"level": 1e6},
        "repair": {"p_major": 0.0, "minor": {"form": "proportional", "rho": 0.5}},
    } | parts


def weibull(shape, scale):
    return {"form": "weibull", "shape": shape, "scale": scale}


def uniform(low, high):
    return {"dist": "uniform", "low": low, "high": high}


def dynamic(value, **options):
    return {"kind": "dynamic", "value": value, **options}


def history(event, statistic, **options):
    return {"kind": "history", "event": event, "statistic": statistic, **options}


def on_path(model, path):
    """The model on the engine's `leaping` or `stepping` path. Reading the level forces the second."""
    source = {"leaping": "sin(t)", "stepping": "sin(3 * level)"}[path]
    return model | {"covariates": model.get("covariates", {}) | {"swing": dynamic(source)}}


def predictor(effects, frame):
    """effects·z for each row."""
    return sum((size * frame[name].to_numpy() for name, size in effects.items()), np.zeros(len(frame)))


def latest(rows, table, *, strictly_before):
    """`rows` with the columns of each machine's latest row of `table`."""
    joined = pd.merge_asof(
        rows.reset_index(drop=True).reset_index().sort_values("time", kind="stable"),
        table.sort_values("time", kind="stable"),
        on="time",
        by="machine_id",
        allow_exact_matches=not strictly_before,
    )
    return joined.sort_values("index").drop(columns="index").reset_index(drop=True)


def assert_same_tables(first, second, tables=None, split="all"):
    assert first.tables == second.tables or tables
    for name in tables or first.tables:
        pd.testing.assert_frame_equal(first.table(name, split), second.table(name, split), check_exact=True)


def contents(folder):
    """Every file's bytes, by relative path."""
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def config_keys(section=Section):
    """The last part of every key that the generator's schema has."""
    own = set(section.model_fields) if section.__module__.startswith("generator") else set()
    return own.union(*map(config_keys, section.__subclasses__()))

"""What a command loads before it begins its work."""

import subprocess
import sys

from hypothesis import given, settings
from hypothesis import strategies as st

import generator
from generator.config.compose import overrides
from tests.support.fleets import SMALL

SLOW_TO_IMPORT = {
    *("dask", "hydra", "joblib", "lifelines", "matplotlib", "numba", "sklearn", "torch"),
    *(f"scipy.{part}" for part in ("integrate", "interpolate", "ndimage", "optimize", "sparse", "stats")),
}
AT_THE_FIRST_FIT = """
import os, sys
from benchmarks.cli.main import main
from benchmarks.estimators.readings import Readings
def stop(*_):
    print(*sys.modules, flush=True)
    os._exit(0)
Readings.fit = stop
main(sys.argv[1:])
"""
WORDS = st.sampled_from(["null", "true", "false", "inf", "nan", "Null", "infant", "e5", "1e5", "a.b"])


def test_scoring_a_dataset_starts_without_the_slow_libraries(tmp_path):
    """By then it has imported every estimator and task, and all that a study's worker does."""
    dataset = generator.generate("cbm_gamma", SMALL | {"output.dir": str(tmp_path / "data")})
    words = [f"dataset={dataset.path}", "estimators=[readings]", f"output.dir={tmp_path / 'out'}"]
    done = subprocess.run([sys.executable, "-c", AT_THE_FIRST_FIT, *words], capture_output=True, text=True)
    loaded = set(done.stdout.split())
    assert {"benchmarks.harness.study", "benchmarks.estimators.cost"} <= loaded, done.stderr
    assert not loaded & SLOW_TO_IMPORT


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(WORDS | st.text("aefn_1", min_size=1, max_size=4), min_size=1, max_size=3))
def test_a_list_of_words_means_what_it_does_to_hydra(words):
    text = f"[{','.join(words)}]"
    (run,) = overrides.expand([f"key={text}"], sweep=False)
    assert repr([run["key"]]) == repr(overrides._by_hydra("key", text))


def test_help_loads_no_numerical_library():
    code = "import sys; from benchmarks.cli.command import main; main(['--help']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not set(done.stdout.split()) & {"numpy", "pandas", "pydantic", *SLOW_TO_IMPORT}

"""A fingerprint changes with all that a model can reach, and with nothing else."""

import json
import subprocess
import sys

import pytest

from benchmarks.fingerprint import origins
from benchmarks.fingerprint.values import fingerprint_of
from tests.support.shared import ROOT

HEAD = """
import collections, dataclasses, enum, functools, logging, os, random, re, sys, threading
import numpy as np, pandas as pd
"""
# Each defines `it`, as a notebook would, with a digit in the place of $.
CELLS = {
    "closure": "it = (lambda d: lambda: d['k'])({'k': [$]})",
    "global": "D = {'k': $}\ndef it(): return [D[k] for k in D]",
    "global by name": "D = $\ndef it(): return globals()['D']",
    "helper's helper": "def c(): return $\ndef b(): return c() + b()\ndef it(): return b()",
    "default": "def it(a=1, *, b={'k': $}): pass",
    "class attribute": "class A:\n  d = {'k': $}\nclass B(A): pass\nit = B()",
    "property": "class A:\n  @property\n  def p(self): return $\nit = A()",
    "cached property": "class A:\n  @functools.cached_property\n  def p(self): return $\nit = A()",
    "default repr": "class A: pass\nit = A(); it.inner = A(); it.inner.x = $; it.inner.outer = it",
    "slots": "class A:\n  __slots__ = ('x',)\nit = A(); it.x = $",
    "long array": "it = np.zeros(5000); it[2500] = $",
    "late digit": "it = np.array([1.00000000000$])",
    "masked array": "it = np.ma.array([1, 2, 3], mask=np.arange(3) == $)",
    "dates": "it = np.array(['200$'], 'M8[D]')",
    "long frame": "it = pd.DataFrame({'a': np.zeros(500), 'b': 'x'}); it.loc[250, 'b'] = '$'",
    "categories": "it = pd.Series(['a', '$'], dtype='category')",
    "set": "def it(x): return x in {'a', 'b', 'c', '$'}",
    "partial": "it = functools.partial(np.add, [$])",
    "bound method": "it = {'k': $}.get",
    "cached function": "@functools.cache\ndef it(): return $",
    "vectorised": "it = np.vectorize(lambda x: $)",
    "dataclass": "@dataclasses.dataclass\nclass A:\n  x: int = dataclasses.field(default_factory=lambda: $)\nit = A",
    "enum": "class A(enum.Enum):\n  x = $\nit = A.x",
    "named tuple": "it = collections.namedtuple('A', 'x')($)",
    "default dict": "it = collections.defaultdict(lambda: $)",
    "generator's seed": "it = np.random.default_rng($).normal",
    "plumbing": "it = [threading.Lock(), logging.getLogger('a'), sys.stderr, re.compile('$')]",
    "global streams": "it = [random.gauss, np.random.rand, $]",
    "environment": "os.environ['TUNING'] = '$'\ndef it(): return os.environ['TUNING']",
    "compiled": "import numba\nK = $\n@numba.njit\ndef it(): return K",
    "fitted tree": "from sklearn.tree import DecisionTreeRegressor as T\nit = T().fit([[0], [1]], [0, $])",
}


def printed(cell, digit):
    names = {"__name__": "__main__"}
    exec(HEAD + cell.replace("$", digit), names)
    return fingerprint_of(names["it"])


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_a_change_shows_and_a_rerun_of_the_cell_does_not(cell, monkeypatch):
    monkeypatch.setenv("TUNING", "")
    first, again, edited = (printed(cell, digit) for digit in "112")
    assert first == again and first.digest != edited.digest and not first.unseen


def test_another_process_gets_the_same_fingerprints(monkeypatch):
    monkeypatch.setenv("TUNING", "")
    monkeypatch.setenv("PYTHONHASHSEED", "7")
    script = (
        "import json; from tests.benchmarks.test_fingerprint import CELLS, printed\n"
        "print(json.dumps({name: printed(cell, '1').digest for name, cell in CELLS.items()}))"
    )
    there = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT)
    assert json.loads(there) == {name: printed(cell, "1").digest for name, cell in CELLS.items()}


def test_what_the_code_never_names_does_not_count():
    cell = "OTHER = $\ndef it(): return 1"
    assert printed(cell, "1") == printed("# a comment\n" + cell, "2")


def test_state_that_cannot_be_read_is_named():
    assert printed("it = [(x for x in [$])]", "1").unseen == ["an object of type generator"]


def test_a_new_release_of_what_a_library_requires_shows(monkeypatch):
    def after_upgrading(library):
        origins._releases_behind.cache_clear()
        monkeypatch.setattr(origins, "_release", lambda name: str(name == library))
        return printed("def it():\n  import jinja2", "1").digest

    origins.installation()
    digests = [after_upgrading(name) for name in ("", "pytest", "jinja2", "markupsafe")]
    origins._releases_behind.cache_clear()
    assert digests[0] == digests[1] and len(set(digests)) == 3

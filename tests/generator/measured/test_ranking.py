"""The quick search, against NumPy's."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from generator.measured.resampling import Ranking

NUMBERS = st.floats(-1.7e308, 1.7e308) | st.sampled_from([-np.inf, 0.0, 0.1, 0.3, 1.0, np.inf])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(NUMBERS, max_size=12), st.lists(NUMBERS, max_size=12))
def test_ranks_are_those_of_a_binary_search(entries, others):
    entries = np.sort(entries)
    numbers = np.concatenate([others, entries, np.nextafter(entries, -np.inf), np.nextafter(entries, np.inf)])
    assert Ranking(entries)(numbers).tolist() == np.searchsorted(entries, numbers, side="right").tolist()

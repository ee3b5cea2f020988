"""The shortcuts for plain cells give what a look at each cell gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generator.readers import values
from generator.readers.formats.page import BadCell


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.text("0012.,-e", max_size=7), max_size=8), st.sampled_from(["point", "comma"]))
def test_plain_cells_are_read_as_each_is_alone(cells, mark):
    for cell, value in zip(cells, values.bare_numbers(cells, mark), strict=True):
        assert np.isnan(value) or value == values.number(cell, mark)
    assert values.decimal_marks(cells) == set().union(*(values.decimal_marks([cell]) for cell in cells))
    assert [values.label(cell) for cell in cells] == [values.label(f" {cell}") for cell in cells]


def test_odd_cells_among_plain_ones_keep_their_places():
    found = values.numbers(["1.5", "n/a", "€2", 4.0, "1 000.5", "€2", "1e-3"], None, "point")
    np.testing.assert_array_equal(found, [1.5, np.nan, 2, 4, 1000.5, 2, 0.001])


@pytest.mark.parametrize("odd", ["1_0", "inf", "1e999", "1e101", "1,234", "٣", float("inf")])
def test_the_first_bad_cell_is_named(odd):
    with pytest.raises(BadCell) as bad:
        values.numbers(["1.5", "2", odd, "x", odd], None, "point")
    assert bad.value.index == 2

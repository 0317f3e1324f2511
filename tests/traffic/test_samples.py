import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dimension.traffic.samples import merge_times


@given(st.lists(st.lists(st.integers(-20, 20)), min_size=1, max_size=3))
def test_merged_times_are_the_sorted_set_of_all(parts):
    merged = merge_times(*(np.array(part, np.int64) for part in parts))
    assert merged.tolist() == sorted(set().union(*parts))

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from evt.core.arrays import places_in, stable_order


@given(st.lists(st.floats(width=32, allow_nan=False) | st.sampled_from([0.0, -0.0, 1.0, -1.0]), max_size=200))
def test_the_order_is_that_of_a_plain_stable_sort(values):
    order = stable_order(np.array(values, np.float32))
    assert order.tolist() == sorted(range(len(values)), key=values.__getitem__)
    assert places_in(order).tolist() == [order.tolist().index(position) for position in range(len(values))]

"""A short slice of the search benchmark."""

import pytest

from benchmarks.search_drive import run_search


@pytest.mark.parametrize(
    ('case', 'is_found'),
    [
        (('offices', 'diffuse', 'ring16', 0), True),
        (('offices', 'mirrors', 'ring8', 5), True),
        (('like rooms', 'diffuse', 'front8', 10), False),
        (('twin wings', 'mirrors', 'few4', 23), False),
    ],
)
def test_a_search_among_clutter_is_never_tracking_in_a_wrong_place(case, is_found):
    outcome = run_search(*case, 10.0 if is_found else 3.0)
    assert outcome.held and not outcome.wrong
    assert outcome.closed or not is_found

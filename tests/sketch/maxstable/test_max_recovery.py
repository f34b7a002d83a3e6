import pytest

from sketch import LimitError, MaxSketch, QueryError
from tests.promises import check_item

VALUES = {key * 9973: 1.5 + key for key in range(10)}


def sketch_of(values, **parameters):
    sketch = MaxSketch(**{"tracked_keys": 0} | parameters)
    sketch.update(values)
    return sketch


def test_a_sparse_signal_is_recovered_exactly_from_the_registers():
    recovery = sketch_of(VALUES, domain=200_000).recover()
    assert {item.key: item.estimate for item in recovery.items} == VALUES
    assert all(item.exact for item in recovery.items)
    assert (recovery.method, recovery.complete) == ("scan", False)


def test_only_values_that_hold_a_register_are_marked_exact():
    values = {str(key): 1.0 + key % 7 for key in range(200)}
    items = sketch_of(values, measurements=64).recover(candidates=[*values, "absent"], threshold=0.5).items
    assert {item.key for item in items} >= values.keys()
    assert 0 < sum(item.exact for item in items) <= 64
    for item in items:
        check_item(item, values.get(item.key, 0))


def test_a_table_that_never_overflowed_is_complete():
    sketch = sketch_of(VALUES, tracked_keys=16)
    assert sketch.recover().complete
    assert not sketch.recover(threshold=2).complete
    assert [item.key for item in sketch.recover(domain=10_000).items] == ["9973", "0"]


@pytest.mark.parametrize("tracked_keys", [0, 2])
def test_heavy_hitters_are_proved_by_a_scan_of_the_domain(tracked_keys):
    answer = sketch_of(VALUES, domain=100_000, tracked_keys=tracked_keys).heavy_hitters(5)
    assert [item.estimate for item in answer.items] == [10.5, 9.5, 8.5, 7.5, 6.5]
    assert (answer.unlisted_upper, answer.guaranteed) == (5.5, True)


@pytest.mark.parametrize(
    ("asked", "error"),
    [
        ({}, QueryError),
        ({"domain": 5, "method": "peel"}, QueryError),
        ({"domain": 5, "bias_correction": True}, QueryError),
        ({"domain": 10**15}, LimitError),
    ],
)
def test_what_cannot_be_done_is_refused(asked, error):
    with pytest.raises(error):
        sketch_of(VALUES).recover(**asked)

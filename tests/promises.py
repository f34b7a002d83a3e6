"""What an answer promises, checked against the true counts."""


def check_item(item, truth):
    assert item.lower is None or item.lower <= min(truth, item.estimate)
    assert item.upper is None or item.upper >= max(truth, item.estimate)
    assert not item.exact or item.estimate == item.lower == item.upper == truth


def check_list(answer, counts, k=None, threshold=None):
    """Everything that a heavy-hitters answer promises."""
    listed = [item.key for item in answer.items]
    assert len(set(listed)) == len(listed) <= (k or len(listed))
    sizes = [abs(item.estimate) for item in answer.items]
    assert sizes == sorted(sizes, reverse=True)
    assert 0 not in sizes
    assert answer.total == sum(counts.values())
    for item in answer.items:
        check_item(item, counts.get(item.key, 0))
    unlisted = max((abs(counts[key]) for key in counts.keys() - set(listed)), default=0)
    assert answer.unlisted_upper is None or unlisted <= answer.unlisted_upper
    if answer.guaranteed and unlisted and threshold is not None:
        assert unlisted < threshold
    elif answer.guaranteed and unlisted:
        assert len(listed) == k
        assert unlisted <= min(abs(counts.get(key, 0)) for key in listed)


def check_recovery(recovery, counts):
    listed = {item.key: item.estimate for item in recovery.items}
    assert len(listed) == len(recovery.items)
    for item in recovery.items:
        check_item(item, counts.get(item.key, 0))
    if recovery.complete:
        assert listed == {key: count for key, count in counts.items() if count}

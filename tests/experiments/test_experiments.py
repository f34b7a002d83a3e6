"""The experiments at small sizes. Where theory gives a rate, the bound on a count is a binomial quantile."""

import math

import pytest
from scipy.stats import binom

from experiments import bias, dense, max_stable, memory, noise, peeling, support, very_sparse
from experiments.report import Figure, Table
from experiments.trials import DELTA, Trials, error

RISK = 1e-3


def test_the_error_counts_what_is_missed_and_what_is_invented():
    assert error({1: 3, 2: 4}, {1: 3, 9: 3}) == 1


def test_trials_repeat_and_differ_by_label():
    first, again, other = ([trial.seed for trial in Trials(3)(label)] for label in "aab")
    assert first == again
    assert len({*first, *other}) == 6


@pytest.mark.parametrize("law", ["stable", "pareto"])
def test_the_papers_size_is_accurate_at_small_alpha(law):
    assert dense.outcome(Trials(30), 20_000, 1, 0.2, law).median_error < 0.01


def test_one_half_needs_the_larger_size():
    fewer, more = (dense.outcome(Trials(30), 20_000, multiple, 0.5) for multiple in (1, 1.6))
    assert more.median_error < 0.03 < 0.3 < fewer.median_error


def test_the_bias_correction_lowers_the_error():
    before, after = bias.median_errors(Trials(60), 10_000)
    assert after < before


def test_a_known_noise_level_beats_the_plain_minimum():
    plain, informed = noise.trial_errors(Trials(5), 20_000, 0.2).values()
    assert 2 * sum(each > noise.FAILURE for each in informed) < sum(each > noise.FAILURE for each in plain)


@pytest.mark.parametrize("values", very_sparse.SIGNALS)
def test_one_cell_in_k_is_enough(values):
    setting = very_sparse.Setting(10_000, 1.6, 20, values)
    assert very_sparse.median_error(Trials(20), setting, 1 / 20, 0.2) < very_sparse.ACCURATE


@pytest.mark.parametrize(("alpha", "density"), [(0.1, 1), (0.3, 1), (0.5, 0.2), (0.5, 0.1)])
def test_one_scan_finds_the_support_at_the_theorys_size(alpha, density):
    assert support.supports_found(Trials(50), 10_000, alpha, density) >= binom.ppf(RISK, 50, 1 - DELTA)


@pytest.mark.parametrize("values", peeling.SIGNALS)
def test_peeling_is_exact_where_one_scan_is_not(values):
    scan, peel = (peeling.outcome(Trials(10), 2000, 50, 0.25, values, method) for method in ("scan", "peel"))
    assert scan == (0, 0)
    assert peel.exact >= 9
    assert not peel.wrongly_complete


@pytest.mark.skipif(not memory.MEASURABLE, reason="the peak is read from /proc")
def test_recovery_takes_far_less_memory_than_the_matrix():
    assert all(memory.peak_megabytes(name, 10**6) < 100 for name in memory.RECOVERIES)


def test_norms_have_the_spread_of_their_theory():
    count = 50 * max_stable.TIMES
    for estimator, (spread, coverage) in max_stable.norm_accuracy(Trials(50), 256, 2).items():
        assert spread * 16 == pytest.approx(max_stable.SPREADS[estimator], rel=3.3 / math.sqrt(2 * count))
        assert coverage * count >= binom.ppf(RISK, count, 0.95)


def test_a_point_is_proved_exact_as_often_as_theory_says():
    count, chance = 50 * max_stable.TIMES, 1 - 0.99**max_stable.POINT_REGISTERS
    proved, wrong = max_stable.exact_points(Trials(50), 0.01)
    low, high = binom.interval(1 - RISK, count, chance)
    assert low <= proved * count <= high
    assert not wrong


@pytest.mark.parametrize(
    ("experiment", "sizes"),
    [
        (dense, {"alphas": {1000: (0.1, 0.5), 2000: (0.5,)}}),
        (bias, {"domains": (1000,)}),
        (noise, {"domain": 1000}),
        (very_sparse, {"sizes": ((1000, 2),), "sparsities": (10,)}),
        (support, {"domain": 1000}),
        (peeling, {"domain": 1000, "sparsity": 10}),
        (max_stable, {"registers": (64,)}),
    ],
)
def test_each_report_has_whole_tables_and_curves(experiment, sizes):
    parts = list(experiment.report(Trials(1), **sizes))
    assert isinstance(parts[0], Table)
    for part in parts:
        if isinstance(part, Figure):
            assert all(len(c.x) == len(c.y) for row in part.panels for panel in row for c in panel.curves)
        else:
            assert {line.count(" | ") for line in part.markdown().splitlines()[3:]} == {len(part.header) - 1}

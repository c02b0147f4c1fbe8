"""The 95 % is true: seeded windows of a known flow go through the whole engine."""

import pytest

from tests.engine.coverage import cover


@pytest.mark.parametrize("samples", [300, 30])
@pytest.mark.parametrize("biased", [True, False])
def test_biases_and_white_noise(samples, biased):
    found = cover(samples, biased=biased)
    assert 0.93 <= found.covered <= 0.97
    assert found.noted < 0.1


def test_correlated_noise_where_the_plain_standard_error_covers_half():
    found = cover(300, lag_1=0.8)
    assert 0.93 <= found.covered <= 0.97
    assert 0.45 < found.covered_by_plain < 0.55


def test_a_short_correlated_window_carries_its_note():
    found = cover(30, lag_1=0.8)
    assert found.covered > 0.85
    assert found.noted > 0.98
    assert found.missed_unnoted < 0.01

import numpy as np
import pandas as pd
import pytest

from plaidcli.simulate.liang import EXAMPLES


@pytest.mark.parametrize(
    ("name", "shape", "clusters"),
    [
        ("scattered", (1000, 6), 3),
        ("chang", (300, 15), 2),
        ("example-1", (500, 24), 11),
        ("example-2", (1000, 15), 12),
        ("example-3", (1000, 15), 11),
    ],
)
def test_examples_have_the_papers_sizes(name, shape, clusters):
    values, labels = EXAMPLES[name](np.random.default_rng(0))
    assert values.shape == shape
    assert set(labels) == set(range(clusters))


def test_signal_to_noise_ratio_of_the_cosines_is_about_that_of_the_paper():
    values, labels = EXAMPLES["example-3"](np.random.default_rng(0))
    signal = pd.DataFrame(values).groupby(labels).transform("mean").to_numpy()
    assert np.mean(signal.std(axis=1) / (values - signal).std(axis=1)) == pytest.approx(1.1, abs=0.25)

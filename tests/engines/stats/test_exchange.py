"""The labellings of a scheme against plain enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plaidcli.engines.stats.exchange import Exchange, numbered, orders_within


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=1, max_size=6))
def test_every_other_labelling_comes_once(units):
    blocks, labels = (numbered(codes) for codes in np.transpose(units))
    orders = (np.array(order) for order in itertools.permutations(range(len(units))))
    possible = {tuple(labels[order]) for order in orders if (blocks[order] == blocks).all()}
    exchange = Exchange(blocks, labels)
    others = [tuple(labels[order]) for order in exchange.others()]
    assert exchange.n_labellings == len(possible) and sorted([tuple(labels), *others]) == sorted(possible)


def test_drawn_orders_stay_in_their_blocks_and_are_all_as_likely():
    blocks = np.array([2, 0, 1, 0, 2, 0, 3, 3])
    orders = orders_within(blocks, np.random.default_rng(0), 24_000)
    assert (blocks[orders] == blocks).all() and (np.sort(orders) == np.arange(8)).all()
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert len(counts) == 6 * 2 * 2 and counts == pytest.approx(1000, rel=0.12)


@pytest.mark.parametrize(("labels", "splits"), [("aaaabbbb", 35), ("aaabbbb", 35), ("aabbccdd", 105), ("aabbccc", 105)])
def test_groups_of_one_size_can_swap_their_names(labels, splits):
    exchange = Exchange(np.zeros(len(labels), int), numbered(np.array(list(labels))))
    assert exchange.n_labellings / exchange.n_renamings() == splits

import numpy as np
import pytest

from riskgrid.errors import RunError
from riskgrid.risk.tails import TailKeeper


def in_blocks(keeper, pnl, size):
    states = np.arange(pnl.shape[1], dtype=float)[:, None]
    tails = [keeper.of_block(pnl[:, at : at + size], states[at : at + size], at) for at in range(0, len(states), size)]
    return keeper.merge([keeper.merge(tails[at : at + 3]) for at in range(0, len(tails), 3)])


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("size", [7, 256, 999, 5000])
@pytest.mark.parametrize("digits", [0, 9])
def test_blocks_and_ties_leave_the_tail_as_a_full_sort_has_it(shuffled, size, digits):
    pnl = np.random.default_rng(size).standard_normal((3, 5000)).round(digits)
    pnl[2] = 0
    tail = in_blocks(TailKeeper(400, 5000, shuffled), pnl, size)
    worst = np.argsort(pnl[0], kind="stable")[:400]
    np.testing.assert_array_equal(tail.losses, -np.sort(pnl)[:, :400])
    np.testing.assert_array_equal(tail.root_scenarios, worst)
    np.testing.assert_array_equal(tail.root_states[:, 0], worst)


def test_each_loss_keeps_its_section():
    pnl = np.random.default_rng(0).standard_normal((3, 5000))
    tail = in_blocks(TailKeeper(400, 5000, shuffled=True, sections=10), pnl, 256)
    np.testing.assert_array_equal(tail.losses, -np.sort(pnl)[:, :400])
    np.testing.assert_array_equal(tail.sections, np.argsort(pnl)[:, :400] // 500)


def test_losses_crowded_in_one_block_are_kept_or_refused():
    pnl = np.arange(20_000.0)[None]
    np.testing.assert_array_equal(in_blocks(TailKeeper(900, 20_000, False), pnl, 1000).losses, -pnl[:, :900])
    with pytest.raises(RunError, match="improbable"):
        in_blocks(TailKeeper(900, 20_000, True), pnl, 1000)

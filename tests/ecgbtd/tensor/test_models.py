import numpy as np
import pytest

from ecgbtd import tensor


def test_blocks_have_their_ranks_and_distinct_signatures():
    blocks = tensor.random_blocks((7, 6, 3), (4, 2, 1), max_cosine=0.5)
    assert [np.linalg.matrix_rank(block[:, :, 0]) for block in blocks] == [4, 2, 1]
    assert [np.linalg.matrix_rank(block.reshape(-1, 3)) for block in blocks] == [1, 1, 1]
    units = np.array([block[0, 0] / np.linalg.norm(block[0, 0]) for block in blocks])
    assert np.abs(np.triu(units @ units.T, 1)).max() < 0.5
    assert np.min(tensor.random_blocks((4, 4, 3), (2, 1), nonnegative=True)) >= 0


def test_hankel_blocks_have_two_ranks_for_each_wave():
    blocks = tensor.random_hankel_blocks(21, 4, (2, 1))
    assert [np.linalg.matrix_rank(block[:, :, 0]) for block in blocks] == [4, 2]
    assert blocks[0].shape == (11, 11, 4)
    assert np.array_equal(blocks[0][1:, :-1], blocks[0][:-1, 1:])


def test_cp_to_tensor_against_einsum():
    factors = tensor.random_factors((2, 3, 4, 5), 3)
    expected = np.einsum("ir,jr,kr,lr->ijkl", *factors)
    np.testing.assert_allclose(tensor.cp_to_tensor(factors), expected)


def test_noise_and_outliers_have_the_power_asked_for():
    y = np.full((5, 4, 3), 2)
    assert np.mean((tensor.add_noise(y, 20) - y) ** 2) == pytest.approx(0.04)
    assert (tensor.add_noise(y, 20, nonnegative=True) > y).all()
    spoilt, slabs = tensor.add_outlying_slabs(y, 2, -10)
    assert np.array_equal(np.flatnonzero((spoilt != y).any(axis=(1, 2))), slabs)
    assert np.mean((spoilt - y)[slabs] ** 2) == pytest.approx(40)


def test_block_nmse_by_hand():
    one, two, spare = np.eye(8)[:3].reshape(3, 2, 2, 2)
    assert tensor.block_nmse([one, two], [spare, 1.2 * two, one]) == pytest.approx(0.04 / 2)
    assert tensor.block_nmse([one, two], [two]) == pytest.approx(1 / 2)


def test_factor_mse_by_hand():
    assert tensor.factor_mse(np.eye(2), [[0, -3], [2j, 0]]) == pytest.approx(0)
    assert tensor.factor_mse(np.eye(2), [[1, 1], [0, 1]]) == pytest.approx((2 - np.sqrt(2)) / 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tensor.random_blocks((4, 4), (1,)), "3 lengths"),
        (lambda: tensor.random_blocks((4, 4, 1), (1, 1), max_cosine=0.9), "No 2 signatures"),
        (lambda: tensor.random_factors((4, 4), 1, distribution="beta"), "distribution"),
        (lambda: tensor.add_outlying_slabs(np.ones((2, 2, 2)), 3, 0), "at most the 2 slabs"),
        (lambda: tensor.block_nmse([np.ones((2, 2, 2))], [np.ones((2, 2, 1))]), "one shape"),
        (lambda: tensor.block_nmse([np.zeros((2, 2, 2))], []), "all zeros"),
        (lambda: tensor.factor_mse(np.eye(2), np.eye(3)), "one shape"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()

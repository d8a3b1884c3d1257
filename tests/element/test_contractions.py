"""`contract` against einsum. Small whole numbers make both exact."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prvem.arrays import contract


def whole(rng, *shape):
    return rng.integers(-9, 10, shape).astype(float)


def scrambled(rng, shape):
    """With axes that are permuted, reversed or have gaps."""
    order, steps = rng.permutation(len(shape)), rng.choice([1, 1, -1, 2], len(shape))
    array = whole(rng, *(2 * shape[axis] for axis in order)).transpose(np.argsort(order))
    return array[tuple(slice(None, None, step) for step in steps)][tuple(map(slice, shape))]


NAMES = st.lists(st.sampled_from("abcdef"), unique=True, max_size=5)


@given(NAMES, NAMES, st.integers(0, 10**6))
def test_any_formula_with_broadcasting_and_any_strides(first, second, seed):
    rng = np.random.default_rng(seed)
    lengths = dict(zip("abcdef", rng.choice([0, *[1, 2, 3, 5] * 5], 6), strict=True))
    kept = [name for name in dict.fromkeys(first + second) if rng.random() < 0.6]
    formula = f"{''.join(first)},{''.join(second)}->{''.join(rng.permutation(kept))}"
    arrays = [
        scrambled(rng, [lengths[name] if rng.random() < 0.8 else 1 for name in names])
        for names in (first, second)
    ]
    assert np.array_equal(contract(formula, *arrays), np.einsum(formula, *arrays))


@pytest.mark.parametrize("formula", ["ik,kj->ij", "ki,kj->ij", "ik,jk->ij", "ki,jk->ji"])
@pytest.mark.parametrize("terms", [1, 7, 13, 400])
def test_every_tile_and_the_products_that_go_to_the_blas(formula, terms):
    rng = np.random.default_rng(0)
    for rows, columns in np.ndindex(10, 30):
        lengths = {"i": rows, "j": columns, "k": terms}
        arrays = [whole(rng, *map(lengths.get, names)) for names in formula[:5].split(",")]
        assert np.array_equal(contract(formula, *arrays), np.einsum(formula, *arrays))


def test_other_types_and_unaligned_memory():
    unaligned = np.frombuffer(b" " + np.arange(6.0).tobytes(), offset=1).reshape(2, 3)
    packed = np.array([(0, 1), (0, 2), (0, 3)], "i4,f8")["f1"]
    for vector in (packed, np.array([1, 2, 3]), np.array([1, 2, 3], ">f4")):
        assert contract("ij,j->i", unaligned, vector).tolist() == [8, 26]


@pytest.mark.parametrize("shapes", [[(2, 3), (4, 5)], [(2, 3), (3,)], [(2, 0), (3, 5)]])
def test_shapes_that_do_not_fit_are_refused(shapes):
    with pytest.raises(ValueError, match="shapes"):
        contract("ik,kj->ij", *map(np.ones, shapes))

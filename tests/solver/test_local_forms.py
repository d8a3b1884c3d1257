"""The compiled product with unassembled matrices, against numpy."""

import pickle
import weakref

import numpy as np
import pytest

from prvem import load_mesh
from prvem.element.hybrid import HybridElement
from prvem.element.squares import Form
from prvem.element.virtual import VirtualElement
from prvem.spaces import forms
from prvem.spaces.space import Space

CASES = [
    ("T1", VirtualElement, 2),
    ("squares2", VirtualElement, 4),
    ("voronoi0", VirtualElement, 5),
    ("voronoi0", HybridElement, 1),
    ("polyhedra0", VirtualElement, 2),
    ("polyhedra0", VirtualElement, 3),
    ("polyhedra0", HybridElement, 2),
]


def literally(space, matrices, velocity, local):
    result = space.functionals(len(velocity))
    for batch, matrix in zip(space.batches, matrices, strict=True):
        space.add(result, batch, (matrix @ local(batch, velocity)[..., None])[..., 0])
    return result


def velocities(space):
    """The second vanishes on most cells."""
    found = np.random.default_rng(0).normal(size=(2, space.size))
    found[1, 3:] = 0
    return found


@pytest.mark.parametrize(("mesh", "element", "order"), CASES)
def test_a_product_with_any_local_matrices(mesh, element, order):
    space, random = Space(load_mesh(mesh), element, order), np.random.default_rng(1)
    matrices, v = [random.normal(size=m.shape[::-1]).T for m in space.stiffness], velocities(space)
    for ignores, local in ((False, space.local), (True, space.fluctuation)):
        expected = literally(space, matrices, v, local)
        assert space.product(matrices, v, ignores) == pytest.approx(expected, abs=1e-12)
    with pytest.raises(ValueError, match="do not fit"):
        space.product([matrix[:, 1:] for matrix in matrices], v)


@pytest.mark.parametrize(("mesh", "element", "order"), CASES)
def test_forms_act_as_their_matrices(mesh, element, order):
    space = Space(load_mesh(mesh), element, order)
    v, parts = velocities(space), [*space.each("", lambda _, cell: cell.stiffness())]
    expected = literally(space, space.stiffness, v, space.fluctuation)
    packed = [form.packed(b.dofs.shape[1]) for form, b in zip(parts, space.batches, strict=True)]
    for found in (space.viscous(v), space.product(parts, v, True), space.product(packed, v, True)):
        assert found == pytest.approx(expected, abs=1e-13 * np.abs(expected).max())


def test_polyhedra_keep_no_matrices_and_a_copy_has_its_own_addresses():
    space = Space(load_mesh("polyhedra0"), VirtualElement, 2)
    assert all(isinstance(part, Form) for part in space.stiffness._parts)
    v = velocities(space)
    expected, copy = space.viscous(v), pickle.loads(pickle.dumps(space.stiffness))
    for part in space.stiffness._parts:
        part.nodal[:] = np.nan
    assert np.array_equal(copy.applied(v), expected)


def test_threads_change_no_bit_of_a_product(two_processors, monkeypatch):
    space = Space(load_mesh("T2"), VirtualElement, 3)
    expected = space.viscous(v := velocities(space))
    monkeypatch.setattr(forms, "_ENTRIES_FOR_THREADS", 0)
    assert np.array_equal(space.viscous(v), expected)


def test_a_thread_that_outlives_an_interrupt_keeps_its_arrays(monkeypatch):
    space, held = Space(load_mesh("T0"), VirtualElement, 2), []
    matrices, v = [matrix.copy() for matrix in space.stiffness], velocities(space)
    monkeypatch.setattr(forms.parallel, "mapped", lambda work, *_, **__: held.append(work) or [])
    watched = [weakref.ref(each) for each in (space.product(matrices, v), v, *matrices)]
    del matrices, v
    assert all(each() is not None for each in watched)
    held.clear()
    assert all(each() is None for each in watched)

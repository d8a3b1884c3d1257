"""pypolydim: the same divergence-free element in its reduced form, on the same mesh.

The load is tested with the L2 projection, as in EVEM. The reduced form has a constant pressure on
each cell, so its pressure error is of first order. The unknowns are counted as for the full form.

pypolydim computes each cell's matrices and leaves the rest to Python and SciPy. Of the options
tried, these are the fastest: only the geometry that the element reads; the stiffness from the
projection's matrix, not from values at quadrature points; array operations for the force and the
assembly; and the solver's settings in `superlu`. The edges are given to it, and are not timed.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pypolydim import gedim, polydim
from scipy import sparse

from harness.cases import Case, full_unknowns
from harness.solvers import waves
from harness.solvers.superlu import solve_saddle_point
from prvem import Mesh, read_mesh
from prvem.arrays import Floats, Ints

_LOCAL = polydim.pde_tools.local_space_df_pcc_2_d
_PROJECTIONS = polydim.vem.df_pcc.ProjectionTypes
_ELEMENT = _LOCAL.create_reference_element(_LOCAL.MethodTypes.vem_df_pcc_reduced, 2)
_TOLERANCES = 1e-12, 1e-14  # of lengths and of areas
_UNUSED = (
    "bounding_box",
    "chebyshev_center",
    "edges_centroid",
    "in_radius",
    "triangulations_by_chebyshev_center",
)
_BATCH = 512

# The mesh, its geometry, and the values of: u1 at the nodes, u2 at the nodes, p on the cells.
Solution = tuple[Mesh, Any, Floats]


def prepare(case: Case) -> tuple[Mesh, list[Ints]]:
    mesh = read_mesh(case.file)
    vertices_and_edges = np.array([mesh.indices, mesh.cell_edges], dtype=np.int32)
    return mesh, np.split(vertices_and_edges, mesh.offsets[1:-1], axis=1)


def solve(
    prepared: tuple[Mesh, list[Ints]], linear_solver: Callable[..., Floats] = solve_saddle_point
) -> Solution:
    mesh, cells = prepared
    geometry = _geometry(mesh, cells)
    nodes = len(mesh.vertices) + len(mesh.edges)
    size = 2 * nodes + mesh.n_cells
    load, mass, triplets = np.zeros(size), np.zeros(size), []
    for dofs, spaces in _batches(mesh, geometry):
        matrices, loads, mass[dofs[:, -1]] = _local_systems(spaces)
        np.add.at(load, dofs[:, :-1], loads)
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
        triplets.append((matrices.ravel(), rows.ravel(), columns.ravel()))
    entries, rows, columns = map(np.concatenate, zip(*triplets, strict=True))
    matrix = sparse.csc_array((entries, (rows, columns)), (size, size))
    del triplets, entries, rows, columns

    walls = np.union1d(mesh.edges[mesh.boundary_edges], len(mesh.vertices) + mesh.boundary_edges)
    free = np.delete(np.arange(size), np.concatenate([walls, nodes + walls]))
    matrix = matrix[:, free][free]
    values = np.zeros(size)
    values[free] = linear_solver(matrix, mass[free], load[free])
    return mesh, geometry, values


def assess(solution: Solution) -> tuple[int, float, float]:
    mesh, geometry, values = solution
    square, samples = 0.0, []
    for dofs, spaces in _batches(mesh, geometry):
        for local, space in zip(values[dofs], spaces, strict=True):
            rule = _LOCAL.internal_quadrature(_ELEMENT, space)
            (x, y, _), weights = rule.points, rule.weights
            slopes = _LOCAL.velocity_basis_functions_derivative_values(
                _ELEMENT, space, _PROJECTIONS.pi_nabla
            )
            gap = np.array(slopes) @ local[:-1] - waves.gradient(x, y).reshape(4, -1)
            square += (gap**2 @ weights).sum()
            samples.append(np.array([np.full_like(x, local[-1]), x, y, weights]))
    return full_unknowns(mesh), square**0.5, waves.pressure_error(*np.hstack(samples))


def _geometry(mesh: Mesh, cells: list[Ints]) -> Any:
    storage = gedim.MeshMatrices()
    access = gedim.MeshMatricesDAO(storage)
    points = np.vstack([mesh.vertices.T, np.zeros(len(mesh.vertices))])
    gedim.MeshUtilities().fill_mesh2_d(points, mesh.edges.T.astype(np.int32), cells, access)
    tolerances = gedim.GeometryUtilitiesConfig()
    tolerances.tolerance1_d, tolerances.tolerance2_d = _TOLERANCES
    wanted = gedim.MeshUtilities.MeshGeometricData2DConfig()
    for name in _UNUSED:
        setattr(wanted, f"cell2_ds_{name}", False)
    return polydim.pde_tools.mesh.pde_mesh_utilities.compute_mesh_2_d_geometry_data(
        gedim.GeometryUtilities(tolerances), access, wanted
    )


def _batches(mesh: Mesh, geometry: Any) -> Iterator[tuple[Ints, Iterator[Any]]]:
    """Cells with n vertices: their unknowns (C, 4 n + 1), the pressure last, and local spaces."""
    count = len(mesh.vertices) + len(mesh.edges)
    for cells, at in mesh.groups():
        nodes = np.hstack([mesh.indices[at], len(mesh.vertices) + mesh.cell_edges[at]])
        dofs = np.hstack([nodes, count + nodes, 2 * count + cells[:, None]]).astype(np.int32)
        for start in range(0, len(cells), _BATCH):
            spaces = (
                _LOCAL.create_local_space(*_TOLERANCES, geometry, cell, _ELEMENT)
                for cell in cells[start : start + _BATCH].tolist()
            )
            yield dofs[start : start + _BATCH], spaces


def _local_systems(spaces: Iterator[Any]) -> tuple[Floats, Floats, Floats]:
    """The saddle-point matrices (C, N + 1, N + 1), the loads (C, N) and the areas (C,)."""
    parts, rules = [], []
    for space in spaces:
        data = space.vem_velocity_local_space_data
        stabilisation = _LOCAL.velocity_stabilization_matrix(_ELEMENT, space, _PROJECTIONS.pi_nabla)
        parts.append((data.gmatrix, data.pi_nabla, data.pi0k, data.wmatrix, stabilisation))
        rule = data.internal_quadrature
        rules.append((rule.points.T, rule.weights, data.vander_internal))
    gram, energy, l2, flux, stiffness = map(np.array, zip(*parts, strict=True))
    slopes = energy[:, :, 1:]  # the first row of the Gram matrix fixes the constant
    stiffness += (slopes.mT @ gram[:, None, 1:, 1:] @ slopes).sum(axis=1)
    matrices = np.block([[stiffness, -flux.mT], [-flux, np.zeros((len(flux), 1, 1))]])

    starts = np.cumsum([0] + [len(weights) for _, weights, _ in rules[:-1]])
    points, weights, monomials = map(np.concatenate, zip(*rules, strict=True))
    force = (waves.force(points[:, 0], points[:, 1]) * weights).T
    moments = np.add.reduceat(force[:, :, None] * monomials[:, None], starts)
    return matrices, np.einsum("cda,cdan->cn", moments, l2), np.add.reduceat(weights, starts)

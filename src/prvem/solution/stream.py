"""The stream function of a plane flow:  u = (∂ψ/∂y, -∂ψ/∂x).

The reconstruction is divergence-free and has continuous normal components, so it is the curl of a
continuous piecewise polynomial. No equation needs solving, and holes need no condition.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from prvem.arrays import Floats, contract
from prvem.element import simplex
from prvem.mesh.geometry import components
from prvem.solution.flow import Flow
from prvem.solution.norms import round_off


class Stream(NamedTuple):
    """ψ on the simplices, (simplices, 1, dim), with the value 0 at the first vertex by x, then y.

    `source` is the largest net flux through the border of a hole. Unless it is 0, ψ jumps along a
    cut. `noise` is the size of ψ's round-off.
    """

    pieces: Floats
    degree: int
    source: float
    noise: float


def stream_of(flow: Flow) -> Stream:
    """ψ by integration on each simplex, and from vertex to vertex along a spanning tree."""
    space, (velocity, degree) = flow.space, flow.velocity_pieces("reconstruction")
    submesh, width = space.submesh, velocity.shape[2]
    gradient = np.stack([-velocity[:, 1], velocity[:, 0]], axis=1)
    slopes = contract("ted,tda->tea", submesh.spokes(slice(None)), gradient)
    derivatives = simplex.derivatives(2, degree + 1)[:, :width].reshape(2 * width, -1)
    pieces = slopes.reshape(len(slopes), -1) @ np.linalg.pinv(derivatives).T
    at_corners = pieces @ simplex.basis(degree + 1, simplex.corners(2)).T

    # The tree's nodes are the simplices, with their constants, and then the vertices, with ψ.
    count, total = len(pieces), len(pieces) + len(submesh.vertices)
    links = np.repeat(np.arange(count), 3), count + submesh.simplices.ravel()
    graph = sparse.csr_array((np.ones(3 * count), links), (total, total))
    root = count + np.lexsort(space.mesh.vertices.T[::-1])[0]
    parents = breadth_first_order(graph, root, directed=False)[1]
    parents[root], rises = root, np.zeros(total)
    for child, parent, sign in ((*links, -1), (*links[::-1], 1)):
        in_tree = parents[child] == parent
        rises[child[in_tree]] = sign * at_corners.ravel()[in_tree]
    while (parents != root).any():
        rises, parents = rises + rises[parents], parents[parents]
    pieces[:, 0] += rises[:count]
    noise = round_off(flow).velocity * space.length
    return Stream(pieces[:, None], degree + 1, _source(flow, noise), noise)


def _source(flow: Flow, noise: float) -> float:
    space, mesh = flow.space, flow.space.mesh
    ends = mesh.edges[mesh.boundary_facets]
    loops = components(len(mesh.vertices), *ends.T)[ends[:, 0]]
    fluxes = (space.outward * (space.facet_flux @ flow.state.velocity[0]))[mesh.boundary_facets]
    net = np.abs(np.bincount(loops, fluxes)[np.unique(loops)])
    # The outer border lets out what the holes let in, so the largest net flux is not a hole's.
    source = float(np.sort(net)[:-1].max(initial=0))
    return source if source > noise + 1e-10 * np.abs(fluxes).sum() else 0.0

"""The divergence-free virtual element of order k ≥ 2.

Its nodes are the vertices (D_V1) and the k - 1 inner Gauss-Lobatto points of each edge (D_V2), in
three dimensions also the moments up to degree k - 2 on each face. There each component is an
enhanced scalar virtual function, and the trace stands for its L2 projection onto P_k.
"""

import numpy as np

from prvem.arrays import Floats, Ints, contract, diagonal
from prvem.element import interval, projection
from prvem.element.base import Element
from prvem.element.facets import Faces, Facets
from prvem.element.simplex import dimension
from prvem.element.skeleton import Skeleton, moment_nodes_of
from prvem.element.squares import Squares
from prvem.mesh.core import Mesh
from prvem.parallel import mapped


class VirtualElement(Element):
    """The element of Beirão da Veiga, Lovadina and Vacca, and of the first with Dassi and Vacca."""

    @staticmethod
    def moment_degree(order: int) -> int:
        return order - 2

    @staticmethod
    def skeleton_on(mesh: Mesh, order: int) -> Skeleton:
        count, inner = len(mesh.vertices), interval.nodes(order)[1:-1]
        itself = np.repeat(np.arange(count), 2).reshape(-1, 2)
        ends = np.concatenate([itself, np.repeat(mesh.edges, order - 1, axis=0)])
        along = np.concatenate([np.zeros(count), np.tile(inner, len(mesh.edges))])
        on_edges = np.arange(count, len(ends)).reshape(-1, order - 1)
        edge_nodes = np.hstack([mesh.edges[:, :1], on_edges, mesh.edges[:, 1:]])
        build = _on_edges if mesh.dimension == 2 else _on_faces
        return build(Facets(mesh, order + 1), order, ends, along, edge_nodes)

    def stabilisation(self) -> Squares:
        """h_K^(d-2) times the dot product of the unknowns of Π∇ v - v.

        That is Π∇ e - e for e = v - π_{k-2} v. This e has no D_V3, and `boundary` gives div e.
        """
        low, nodes = self.complement.shape[2], self.nodes.shape[1]
        polynomial = self.scalar_projection[..., :nodes]
        at_nodes = contract("sia,saj->sij", self.nodal_values, polynomial)
        diagonal(at_nodes)[:] -= 1
        d_v3 = contract("scag,sai->sgci", self.complement, polynomial[:, :low])
        d_v4 = contract("scga,sai->sgci", self.gradient[:, :, 1:], polynomial)
        d_v4 -= self.boundary[:, 1:]
        if self.order == 2:
            # The paper's numbers need D_V4 as (h_K/|K|) ∫ div v (x - x_K) / h_K. These monomials
            # have the covariance's Cholesky factor as coefficients.
            d_v4 = contract("sab,sbcz->sacz", self.basis.stretch, d_v4)
        else:
            d_v4 *= self.length[..., None]
        inner = np.hstack([d_v3, d_v4])
        if self.d == 3:
            root = np.sqrt(self.cells.diameter())[:, None, None]
            at_nodes *= root
            inner *= root[..., None]
        return Squares(at_nodes, inner)


def _on_edges(facets: Facets, order: int, ends: Ints, along: Floats, nodes: Ints) -> Skeleton:
    """The trace is the polynomial through an edge's nodes (E, k + 1)."""
    count, moments, s = len(nodes), interval.node_moments(order), interval.nodes(order)[1:-1]
    return Skeleton(
        facets,
        order,
        ends,
        along,
        offsets=(order + 1) * np.arange(count + 1),
        points=nodes.ravel(),
        point_traces=np.tile(moments.T, (count, 1)),
        moment_traces=np.empty((count, order + 1, 0)),
        own=nodes[:, 1:-1],
        from_moments=np.linalg.inv(moments[: order - 1, 1:-1]),
        bubble=6 * s * (1 - s),
    )


def _on_faces(facets: Facets, order: int, ends: Ints, along: Floats, nodes: Ints) -> Skeleton:
    """A face lists the nodes (E, k + 1) of its edges in the order of its vertices."""
    mesh, width, moments = facets.mesh, dimension(2, order), dimension(2, order - 2)
    nodes = nodes[mesh.facet_edges]
    points = np.where(nodes[:, :1] == mesh.facet_vertices[:, None], nodes, nodes[:, ::-1])[:, :-1]
    point_traces = np.empty((*points.shape, width))
    moment_traces = np.empty((mesh.n_facets, width, moments))
    projections = mapped(lambda faces: face_projection(faces, order), facets.faces, facets.are_many)
    for (of_nodes, of_moments), faces in zip(projections, facets.faces, strict=True):
        point_traces[faces.positions] = of_nodes.mT.reshape(len(of_nodes), -1, order, width)[
            faces.shapes
        ]
        moment_traces[faces.facets] = of_moments[faces.shapes]
    traces = points.ravel(), point_traces.reshape(-1, width), moment_traces
    own = moment_nodes_of(facets, len(ends), moments)
    offsets = order * mesh.facet_offsets
    return Skeleton(facets, order, ends, along, offsets, *traces, *own)


def face_projection(faces: Faces, order: int) -> tuple[Floats, Floats]:
    """π_k v on a face: its energy projection, with the known moments in place of that one's."""
    vertices, area = faces.polygons.points, faces.polygons.volume
    count, lower, known = len(area), dimension(2, order - 1), dimension(2, order - 2)
    tangents = np.roll(vertices, -1, axis=1) - vertices
    points = vertices[:, :, None] + tangents[:, :, None] * interval.nodes(order)[:-1, None]
    # The Gauss-Lobatto rule is exact for ∮ v q n, and a vertex has a share of both its edges.
    normals = tangents[..., ::-1] * [1, -1] / area[:, None, None]
    weights = normals[:, :, None] * interval.node_moments(order)[0, :-1, None]
    weights[:, :, 0] += np.roll(weights[:, :, 0], 1, axis=1)
    values = faces.basis.values(points.reshape(count, -1, 2))
    boundary = np.einsum("sid,sia->sadi", weights.reshape(count, -1, 2), values[..., :lower])

    gradient = faces.basis.gradient()[:, :, :lower, : dimension(2, order)]
    nodes = boundary.shape[3]
    result, _ = projection.energy_projection(gradient, boundary, known)
    result[..., nodes:] -= contract("sai,sib->sab", result[..., :nodes], values[..., :known])
    result[:, :known] = np.eye(known, nodes + known, nodes)
    return result[..., :nodes], result[..., nodes:]

"""The vertices and edges of a mesh while it is refined."""

import math
from itertools import pairwise

from prvem.mesh.core import Mesh
from prvem.mesh.refinement.periodic import Image

Loop = list[int]
Circle = tuple[float, float, float]


def sides(loop: Loop) -> "pairwise[tuple[int, int]]":
    """Each vertex with the next."""
    return pairwise([*loop, loop[0]])


class Edges:
    """Remembers where each edge was split, so that a loop learns of it only when it is next read.

    An edge on the boundary is split together with its periodic images.
    """

    def __init__(self, mesh: Mesh, images: list[Image]) -> None:
        self.points: list[list[float]] = mesh.vertices.tolist()
        self.images = images
        self.middles: dict[tuple[int, int], int] = {}  # this and `outer` hold both directions
        self.outer: dict[tuple[int, int], Circle | None] = {}
        for facet in mesh.facets(mesh.boundary_facets):
            for a, b in sides(facet.tolist()):
                self.add_outer(a, b)
        for name, x, y, radius in mesh.circles:
            for a, b in mesh.edges[mesh.boundaries.get(name, [])].tolist():
                self.add_outer(a, b, (x, y, radius))

    def add_outer(self, a: int, b: int, circle: Circle | None = None) -> None:
        self.outer[a, b] = self.outer[b, a] = circle

    def add_point(self, point: list[float]) -> int:
        self.points.append(point)
        return len(self.points) - 1

    def split(self, a: int, b: int, weight: float) -> int:
        """The new vertex `weight` of the way from a to b."""
        point = [p + weight * (q - p) for p, q in zip(self.points[a], self.points[b], strict=True)]
        if circle := self.outer.get((a, b)):
            *centre, radius = circle
            scale = radius / math.dist(point, centre)
            point = [c + scale * (p - c) for p, c in zip(point, centre, strict=True)]
        vertex = self.middles[a, b] = self.middles[b, a] = self.add_point(point)
        if (a, b) in self.outer:
            self.add_outer(a, vertex, circle)
            self.add_outer(vertex, b, circle)
            for image in self.images:
                if (twin := (image.get(a, -1), image.get(b, -1))) in self.outer:
                    image[vertex] = self.middles.get(twin) or self.split(*twin, weight)
        return vertex

    def path(self, a: int, b: int) -> Loop:
        """The vertices from a up to, and without, b."""
        middle = self.middles.get((a, b))
        return [a] if middle is None else self.path(a, middle) + self.path(middle, b)

    def current(self, loop: Loop) -> Loop:
        """The loop with all the vertices that its edges have gained."""
        if self.middles.keys().isdisjoint(sides(loop)):
            return loop
        return [vertex for a, b in sides(loop) for vertex in self.path(a, b)]

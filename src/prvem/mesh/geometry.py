"""Measures of polygons in ragged form, and the merging of vertices."""

from dataclasses import dataclass

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.ragged import following


@dataclass
class Fans:
    """Each polygon as signed triangles (apex, vertex, next vertex), one per position.

    (x, y) and (next_x, next_y) are the two vertices relative to the apex.
    """

    offsets: Ints
    x: Floats
    y: Floats
    next_x: Floats
    next_y: Floats

    @classmethod
    def about(cls, apexes: Floats, vertices: Floats, offsets: Ints, indices: Ints) -> "Fans":
        sizes, after = np.diff(offsets), following(offsets)
        x, y = (vertices[:, i][indices] - np.repeat(apexes[:, i], sizes) for i in (0, 1))
        return cls(offsets, x, y, x[after], y[after])

    def areas(self) -> Floats:
        """The signed area of each triangle."""
        return (self.x * self.next_y - self.next_x * self.y) / 2

    def lengths(self) -> Floats:
        """The length of each polygon edge."""
        return np.sqrt((self.next_x - self.x) ** 2 + (self.next_y - self.y) ** 2)

    def total(self, values: Floats | Ints) -> Floats:
        """The sum over each polygon."""
        return np.add.reduceat(values, self.offsets[:-1])

    def centres_of_mass(self, masses: Floats) -> Floats:
        """(C, 2) relative to the apexes, given the mass of each triangle."""
        moments = [(self.x + self.next_x) * masses, (self.y + self.next_y) * masses]
        mass = 3 * self.total(masses)
        return np.column_stack([self.total(moment) / mass for moment in moments])


def components(count: int, first: Ints, second: Ints) -> Ints:
    """For each of `count` nodes, the lowest node joined to it by the links (first, second)."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    labels = connected_components(links, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def used_vertices(count: int, indices: Ints) -> tuple[Ints, Ints]:
    """The vertices that occur in `indices`, and for every vertex its rank among them, or -1."""
    used = np.zeros(count, dtype=bool)
    used[indices] = True
    return np.flatnonzero(used), np.where(used, np.cumsum(used) - 1, -1)

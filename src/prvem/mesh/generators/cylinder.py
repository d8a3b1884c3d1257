"""A graded Voronoi mesh of the Schäfer–Turek channel, [0, 2.2] x [0, 0.41] without a disc."""

import numpy as np

from prvem.arrays import Floats
from prvem.mesh.core import Mesh
from prvem.mesh.generators.voronoi import ROUNDS, STEPS, Diagram

CHANNEL = np.array([2.2, 0.41])
CENTRE = np.array([0.2, 0.2])
RADIUS = 0.05

# At level 0; each level doubles the first and halves the others.
CIRCLE_EDGES = 32
GROWTH = 0.66  # of the cell width with the distance from the circle
WIDEST = 0.125


def cylinder(level: int, seed: int) -> Mesh:
    """32 * 2^level equal edges on the circle, and cells that widen linearly away from it.

    A fixed ring of generators just outside the circle, facing a ring of ghosts just inside, makes
    the regular polygon. The other generators follow Lloyd's iteration with density width^-4.
    """
    count = CIRCLE_EDGES * 2**level
    finest, widest = 2 * np.pi * RADIUS / count, WIDEST / 2**level

    def width(distance: Floats) -> Floats:
        return np.minimum(finest + GROWTH / 2**level * np.maximum(distance - RADIUS, 0), widest)

    def density(points: Floats) -> Floats:
        return width(np.hypot(*(points - CENTRE).T)) ** -4

    radius = RADIUS + finest / 2
    rings = [_ring(radius, count, 0.5)]
    ghosts = np.vstack([_ring(RADIUS - finest / 2, count, 0.5), CENTRE])
    random = np.random.default_rng(seed)
    while radius < CHANNEL[0]:
        radius += 0.87 * float(width(radius + width(np.array(radius)) / 2))
        spacing = float(width(np.array(radius)))
        ring = _ring(radius, round(2 * np.pi * radius / spacing), len(rings) % 2 / 2)
        # Near the cylinder the mesh stays symmetric about y = 0.2, which helps the small lift.
        ring += random.uniform(-0.3, 0.3, ring.shape) * spacing * (radius > 3 * RADIUS)
        rings.append(ring[((ring > 0) & (ring < CHANNEL)).all(axis=1)])

    generators = np.concatenate(rings)
    for _ in range(ROUNDS):
        diagram = Diagram(generators, CHANNEL, 3 * widest, ghosts)
        for _ in range(STEPS):
            moved = diagram.inside(generators + diagram.pull(generators, density))[count:] - CENTRE
            clear = np.maximum((RADIUS + finest) / np.hypot(*moved.T), 1)
            generators[count:] = CENTRE + moved * clear[:, None]

    diagram = Diagram(generators, CHANNEL, 3 * widest, ghosts)
    vertices, pinned = diagram.vertices_on_box(generators)
    ghost = diagram.triangles - len(generators)
    on_circle = ((ghost >= 0) & (ghost < count)).any(axis=1)
    dx, dy = (vertices[on_circle] - CENTRE).T
    nearest = np.rint(np.arctan2(dy, dx) * count / (2 * np.pi)).astype(int)
    # Rounding puts the front and back vertices at the very floats 0.15 and 0.25.
    vertices[on_circle] = _ring(RADIUS, count, 0.0).round(15)[nearest]
    pinned[on_circle] = True
    return named(diagram.mesh(vertices, pinned))


def _ring(radius: float, count: int, phase: float) -> Floats:
    angles = 2 * np.pi * (np.arange(count) + phase) / count
    return CENTRE + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def named(mesh: Mesh) -> Mesh:
    """A mesh of the channel, with its parts and its circle."""
    pairs = mesh.edges[mesh.boundary_edges]
    x, y = mesh.vertices[pairs].mean(axis=1).T
    parts = {"inlet": x == 0, "outlet": x == CHANNEL[0], "walls": (y == 0) | (y == CHANNEL[1])}
    parts["cylinder"] = ~np.any(list(parts.values()), axis=0)
    edges = {name: pairs[part] for name, part in parts.items()}
    mesh = Mesh.trusted(mesh.vertices, mesh.offsets, mesh.indices, edges)
    mesh.circles = (("cylinder", float(CENTRE[0]), float(CENTRE[1]), RADIUS),)
    return mesh

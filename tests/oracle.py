"""One cell, computed plainly: the paper's formulas in monomials, quadrature and dense solves.

From an element it takes only what an element supplies: traces, divergence and moments.
"""

from functools import cache
from itertools import combinations, product
from math import factorial

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.linalg import lstsq, null_space

from prvem.element import simplex
from prvem.element.methods import method_named
from prvem.spaces.space import Space


@cache
def powers(d, degree):
    return np.array([p for p in product(range(degree + 1), repeat=d) if sum(p) <= degree], int)


def monomials(degree, x, *derivatives):
    """At points (P, d), as (P, dim); differentiated along the axes `derivatives`."""
    exponents = powers(x.shape[1], degree).reshape(-1, x.shape[1]).copy()
    factor = np.ones(len(exponents))
    for axis in derivatives:
        factor *= exponents[:, axis]
        exponents[:, axis] = np.maximum(exponents[:, axis] - 1, 0)
    return factor * (x[:, None] ** exponents).prod(axis=2)


def gradients(degree, x):
    """(P, d, dim)."""
    return np.stack([monomials(degree, x, axis) for axis in range(x.shape[1])], axis=1)


class Simplex:
    """A Duffy rule on the simplex with these corners: `reference` points, `x` and weights `w`."""

    def __init__(self, corners, degree):
        self.corners, self.spokes, n = corners, corners[1:] - corners[0], len(corners) - 1
        s, w = leggauss((degree + n + 1) // 2)
        cube = (np.array(list(product(s, repeat=n))) + 1) / 2
        left = np.cumprod(np.column_stack([np.ones(len(cube)), 1 - cube[:, :-1]]), axis=1)
        self.reference = cube * left
        self.measure = np.sqrt(np.linalg.det(self.spokes @ self.spokes.T)) / factorial(n)
        weights = np.prod(list(product(w / 2, repeat=n)), axis=1) * left.prod(axis=1)
        self.x, self.w = corners[0] + self.reference @ self.spokes, weights / weights.sum()
        self.w *= self.measure

    def local(self, x):
        return (x - self.corners[0]) @ np.linalg.pinv(self.spokes)

    def tests(self, degree):
        """Weighted, orthonormal polynomials: (dim, P)."""
        root = np.sqrt(self.w / self.measure)
        return np.linalg.qr(monomials(degree, self.reference - 0.3) * root[:, None])[0].T * root

    def normal(self, inside):
        normal = null_space(self.spokes)[:, 0]
        return normal * np.sign(normal @ (self.corners[0] - inside))


class Polynomial:
    """A random vector polynomial."""

    def __init__(self, d, degree, seed=0):
        self.degree = degree
        self.coefficients = np.random.default_rng(seed).normal(size=(len(powers(d, degree)), d))

    def __call__(self, x):
        return monomials(self.degree, x) @ self.coefficients

    def gradient(self, x):
        """(P, component, direction)."""
        return (gradients(self.degree, x) @ self.coefficients).swapaxes(1, 2)


class Cell:
    """The only cell of a mesh, with the element of a method."""

    def __init__(self, mesh, method, order):
        self.method, self.order, self.d = method_named(method, order), order, mesh.dimension
        self.space = space = Space(mesh, self.method.element, order)
        (self.element,) = space.each("", lambda batch, element: element)
        shape, degree = self.element.cells, 2 * order + 2 * (4 - self.d)
        self.centroid = mesh.vertices[shape.origin[0]] + shape.centroid[0]
        points = shape.points[0] + self.centroid
        self.simplices = [Simplex(points[corners], degree) for corners in shape.simplices[0]]
        self.x = np.concatenate([each.x for each in self.simplices])
        self.w = np.concatenate([each.w for each in self.simplices])
        neighbours = {}
        for t, corners in enumerate(shape.simplices[0].tolist()):
            for side in combinations(corners, self.d):
                neighbours.setdefault(side, []).append(t)
        self.inner, self.outer = [], []
        for corners, (t, *other) in neighbours.items():
            side = Simplex(points[list(corners)], degree)
            normal = side.normal(self.simplices[t].corners.mean(axis=0))
            if other:
                self.inner.append((side, normal, t, other[0]))
            else:
                facet = shape.owners[0][shape.boundary[0].tolist().index(list(corners))]
                self.outer.append((side, normal, t, facet))

    def random(self):
        return np.random.default_rng(1).normal(size=self.element.size)

    def polynomial(self, coefficients, x):
        """Values (P, ...) of coefficients (..., dim) in the cell's basis."""
        basis = self.element.basis.values((x - self.centroid)[None])[0]
        return basis[:, : coefficients.shape[-1]] @ coefficients.T

    def facet_basis(self, side, facet):
        element = self.element
        corners = side.corners - self.centroid - element.centres[0, facet]
        degree, facets = element.skeleton.degree, element.cells.facets[:, [facet]]
        change = self.space.facets.on_pieces(facets, corners[None, None], degree)[0, 0]
        return simplex.basis(degree, side.reference) @ change

    def trace(self, unknowns, side, facet):
        nodal = unknowns[: self.element.nodal].reshape(-1, self.d)
        return self.facet_basis(side, facet) @ self.element.traces[0, facet] @ nodal

    def divergence(self, unknowns, x):
        return self.polynomial(self.element.divergence(unknowns[None, :, None])[0, :, 0], x)

    def moments(self, unknowns):
        return self.polynomial(self.element.moments[0] @ unknowns, self.x)

    def unknowns(self, v):
        """Those of a field, by their definitions."""
        element, skeleton, volume = self.element, self.element.skeleton, self.w.sum()
        points = element.nodes[0][element.nodes[0] < len(skeleton.ends)]
        on_facets = np.zeros((element.cells.facets.shape[1], skeleton.moments, self.d))
        for side, _, _, facet in self.outer:
            tests = self.facet_basis(side, facet)[:, : skeleton.moments].T * side.w
            on_facets[facet] += tests @ v(side.x) / np.linalg.norm(element.normals[0, facet])
        basis = self.polynomial(np.eye(element.basis.size), self.x).T * self.w / volume
        means = (basis @ v(self.x)).T[:, : element.moments.shape[2]]
        divergence = basis @ np.trace(v.gradient(self.x), axis1=1, axis2=2)
        parts = (
            v(skeleton.positions(points)),
            on_facets,
            np.tensordot(means, element.complement[0]),
            divergence[1 : element.gradient.shape[2]] * volume ** (1 / self.d),
        )
        return np.concatenate(parts, axis=None)

    def energy_projection(self, unknowns):
        """Π∇ v at `x`:  (∇ Π∇ v, ∇q) = -(v, Δq) + ∮ v ∂q/∂n,  and it has v's mean."""
        k, x, low = self.order, self.x, self.moments(unknowns)
        matrix = np.einsum("p,pda,pdb->ab", self.w, gradients(k, x), gradients(k, x))
        laplacians = sum(monomials(k, x, axis, axis) for axis in range(self.d))
        right = -(laplacians.T * self.w) @ low
        for side, normal, _, facet in self.outer:
            right += ((normal @ gradients(k, side.x)).T * side.w) @ self.trace(
                unknowns, side, facet
            )
        matrix[0], right[0] = self.w @ monomials(k, x), self.w @ low
        return monomials(k, x) @ np.linalg.solve(matrix, right)

    def local_fields(self, t, x, *derivative):
        """A basis of RT_m or BDM_{m+1} on simplex t, (P, d, dim), or one partial derivative."""
        m, own = self.method.degree - 1, self.simplices[t]
        y = 2 * (own.local(x) - 1 / (self.d + 1))
        every, index = monomials(m + 1, y, *derivative), powers(self.d, m + 1).tolist().index
        fields = [
            np.outer(every[:, index(power)], unit)
            for power in powers(self.d, self.method.normal_degree).tolist()
            for unit in np.eye(self.d)
        ]
        if self.method.normal_degree == m:
            for power in (p for p in powers(self.d, m) if sum(p) == m):
                raised = (power + np.eye(self.d, dtype=int)).tolist()
                fields.append(every[:, [*map(index, raised)]])
        fields = np.stack(fields, axis=2)
        return fields if derivative else own.spokes.T @ fields

    def broken_fields(self, t, x):
        own = self.local_fields(t, x)
        return np.concatenate([own * (t == other) for other in range(len(self.simplices))], axis=2)

    def normal_trace(self, unknowns, side, normal, facet):
        """v · n, projected onto the reconstruction's degree on the whole facet."""
        on_facet = [each for each, _, _, owner in self.outer if owner == facet]
        frame, degree = on_facet[0], self.method.normal_degree
        root = np.sqrt(np.concatenate([each.w for each in on_facet]))
        basis = monomials(degree, frame.local(np.concatenate([each.x for each in on_facet])))
        values = np.concatenate([self.trace(unknowns, each, facet) for each in on_facet]) @ normal
        fit = lstsq(basis * root[:, None], values * root)[0]
        return monomials(degree, frame.local(side.x)) @ fit

    def reconstruction(self, unknowns):
        """I v at `x`: the field nearest to Π∇ v that meets the paper's three constraints."""
        m, degree, rows, values = self.method.degree - 1, self.method.normal_degree, [], []
        for side, normal, t, other in self.inner:  # the space is H(div)-conforming
            jump = self.broken_fields(t, side.x) - self.broken_fields(other, side.x)
            rows.append(side.tests(degree) @ (normal @ jump))
            values.append(np.zeros(len(rows[-1])))
        for side, normal, t, facet in self.outer:
            rows.append(side.tests(degree) @ (normal @ self.broken_fields(t, side.x)))
            values.append(side.tests(degree) @ self.normal_trace(unknowns, side, normal, facet))
        for t, own in enumerate(self.simplices):
            divergence = 2 * sum(self.local_fields(t, own.x, c)[:, c] for c in range(self.d))
            rows.append(np.kron(np.eye(len(self.simplices))[t], own.tests(m) @ divergence))
            values.append(own.tests(m) @ self.divergence(unknowns, own.x))
        inside = np.concatenate([self.broken_fields(t, s.x) for t, s in enumerate(self.simplices)])
        root = np.sqrt(self.w)[:, None, None]
        if m >= 2:  # the L2-orthogonal complement of ∇P_m in P_{m-1}^d
            every = np.kron(np.eye(self.d), monomials(m - 1, self.x)[:, None]) * root
            every = np.linalg.qr(every.reshape(self.x.size, -1))[0]
            known = (gradients(m, self.x) * root).reshape(self.x.size, -1)
            tests = (every @ null_space(known.T @ every)).T
            rows.append(tests @ (inside * root).reshape(self.x.size, -1))
            values.append(tests @ (self.moments(unknowns) * root[..., 0]).ravel())

        matrix = np.concatenate(rows)
        feasible = lstsq(matrix, np.concatenate(values), cond=1e-11)[0]
        kernel = null_space(matrix, rcond=1e-11)
        if not kernel.size:
            return inside @ feasible
        distance = (self.energy_projection(unknowns) - inside @ feasible) * root[..., 0]
        directions = (inside @ kernel * root).reshape(distance.size, -1)
        return inside @ (feasible + kernel @ lstsq(directions, distance.ravel())[0])

    def stand_in(self, unknowns):
        """The product's I v, as a function of a simplex and points."""
        pieces = self.method.stand_in(self.element).apply(unknowns[None, :, None])[0, ..., 0]
        return lambda t, x: (
            simplex.basis(self.method.degree, self.simplices[t].local(x)) @ pieces[t].T
        )

    def everywhere(self, piecewise):
        return np.concatenate([piecewise(t, own.x) for t, own in enumerate(self.simplices)])

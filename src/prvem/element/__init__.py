"""The elements and their reconstructions, computed for many cells at once.

Polynomials are stored as coefficients in bases that are orthonormal for the mean value,
(1/|K|) ∫ q_a q_b = δ_ab, and sorted by degree, so an L2 projection onto a lower degree is a slice.
Shapes and contractions name their axes alike:

    s  distinct shapes of a batch     c, d, e  components and directions     n  unknowns
    t  sub-simplices                  a, b, g  basis polynomials             i  nodes
    f  facets                         p        points                        r  columns
    z  the scalar unknowns of one component
"""

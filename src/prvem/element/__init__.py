"""The virtual element and its reconstructions, computed for many polygons at once.

Every array starts with an axis S over the distinct shapes of a batch. Polynomials are stored as
coefficients in bases that are orthonormal for the mean value, (1/|K|) ∫ q_a q_b = δ_ab, and sorted
by degree, so an L2 projection onto a lower degree is a slice.
"""

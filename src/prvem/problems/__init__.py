"""Problem data: formulas, boundary conditions and the built-in problems."""

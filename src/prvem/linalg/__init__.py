"""Linear algebra: orderings, factorisations and the solvers of the saddle-point system."""

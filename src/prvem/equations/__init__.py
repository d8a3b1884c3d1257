"""The equations: Stokes, the inertia terms, Newton's method and time stepping."""

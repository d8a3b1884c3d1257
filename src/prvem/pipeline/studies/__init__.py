"""The studies beyond the paper: higher orders, BDM, and the Navier-Stokes benchmarks."""

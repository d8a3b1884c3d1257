"""The global spaces: numbering, sub-simplices, quadrature, interpolation and boundary data."""

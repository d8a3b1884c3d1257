"""Pressure-robust virtual elements for incompressible flow on polygonal meshes."""

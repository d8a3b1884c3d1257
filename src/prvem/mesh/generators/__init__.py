"""The meshes behind the families, mostly of the unit square or cube."""

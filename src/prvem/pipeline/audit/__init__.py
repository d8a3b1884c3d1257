"""The comparison of our results with the paper's numbers, meshes and claims."""

"""Figures and tables. Only `draw`, `export`, `meshes` and `flow` import matplotlib."""

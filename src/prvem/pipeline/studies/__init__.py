"""Studies: claims, published values, figures and tables that a configuration states as data.

`spec` and `sheet` read them, `measure` runs inside a solve, `selection` picks cases from the table
of results, `claims`, `references` and `displays` turn those into findings, and `publish` writes.
"""

"""The old home of `validated`."""

from prvem.mesh.core import validated

__all__ = ["validated"]

"""Draws solid.png: envs/run python docs/images/solid.py"""

from pathlib import Path

import prvem

mesh = prvem.generate_mesh("cubes", 2, graded=True)
prvem.solve(mesh, "cavity-3d", order=3).plot(Path(__file__).with_suffix(".png"))

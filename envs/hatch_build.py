"""Compile src/prvem/native when prvem is installed or a wheel is built."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Compile(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        compiler = runpy.run_path(str(Path(self.root, "src/prvem/native/compiler.py")))
        for variant in compiler["VARIANTS"]:
            if not (library := compiler["library_path"](variant)).exists():
                compiler["build"](variant, library)
            if version != "editable":
                build_data["force_include"][str(library)] = f"prvem/native/.built/{library.name}"
                build_data.update(pure_python=False, infer_tag=True)

"""The rules of docs/architecture.md, read off the sources."""

import ast
import re
from collections import namedtuple
from functools import reduce
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import prvem

PACKAGE = Path(prvem.__file__).parent


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


TREES = {module_name(path): ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")}


def imports(name):
    """What a module imports anywhere, also inside functions and for types alone."""
    for node in ast.walk(TREES[name]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module


def test_no_imports_form_a_circle():
    graph = {name: {each for each in imports(name) if each in TREES} for name in TREES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)


def test_the_library_stands_without_the_pipeline():
    library = [name for name in TREES if not name.startswith(("prvem.pipeline", "prvem.cli"))]
    foreign = ("prvem.pipeline", "snakemake", "pandas")
    assert [(n, each) for n in library for each in imports(n) if each.startswith(foreign)] == []


def test_no_module_reads_anothers_underscored_names():
    own, used = {}, []
    for name, tree in TREES.items():
        own[name] = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                own[name].add(node.name)
            elif isinstance(node, ast.Attribute):
                if isinstance(node.ctx, ast.Store):
                    own[name].add(node.attr)
                used.append((name, node.attr))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                own[name].add(node.id)
            elif isinstance(node, ast.ImportFrom):
                used += [(name, alias.name) for alias in node.names]
    private = {each for names in own.values() for each in names if re.match("_[^_]", each)}
    private -= set(dir(namedtuple("Any", [])))  # these are public
    assert [(name, each) for name, each in used if each in private - own[name]] == []


def test_the_method_page_names_functions_that_exist():
    page = (Path(__file__).parents[2] / "docs/method.md").read_text(encoding="utf-8")
    table = page.partition("| In the paper |")[2].partition("\n\n")[0]
    names = [name.split(".") for name in re.findall(r"`([a-z]+\.[\w.]+)`", table)]
    assert len(names) > 12
    for module, *path in names:
        assert callable(reduce(getattr, path, import_module(f"prvem.element.{module}")))

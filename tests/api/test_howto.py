"""Runs the blocks of the how-to pages in order.

A yaml block is saved under the name in its first line, a text block is what the block before it
prints, and each line of an sh block is a `prvem` command.
"""

import re
import shlex
from pathlib import Path

import pytest

from prvem.cli import main

DOCS = Path(__file__).resolve().parents[2] / "docs"
SECTIONS = {
    f"{page}: {section.splitlines()[0]}": section
    for page in ("howto", "adaptivity")
    for section in (DOCS / f"{page}.md").read_text(encoding="utf-8").split("\n## ")[1:]
    if re.search("```(python|sh)", section)
}


@pytest.mark.parametrize("title", SECTIONS)
def test_the_blocks_print_what_they_show(title, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", SECTIONS[title], re.S):
        if language == "text":
            assert printed == block
        elif language == "yaml":
            Path(block.split()[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, names)
        else:
            for line in block.splitlines():
                assert main(shlex.split(line, comments=True)[1:]) == 0
        printed = capsys.readouterr().out

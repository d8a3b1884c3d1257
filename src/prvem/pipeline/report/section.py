"""A section of a report, apart from how it is set."""

import base64
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from prvem.files import StrPath, write_text
from prvem.pipeline.audit.account import claims_table, entries_table
from prvem.pipeline.audit.records import Claim, Entry
from prvem.pipeline.figures.table import Table, markdown_table, markdown_text

_MEDIA = {".png": "image/png", ".svg": "image/svg+xml"}


@dataclass(frozen=True)
class Picture:
    """A .png or .svg file, which the page embeds. A `wide` one has a row to itself."""

    path: StrPath
    caption: str
    wide: bool = False

    @property
    def address(self) -> str:
        data = base64.b64encode(Path(self.path).read_bytes()).decode()
        return f"data:{_MEDIA[Path(self.path).suffix]};base64,{data}"


@dataclass(frozen=True)
class Section:
    """A heading, paragraphs of plain text, pictures, tables, claims and audited numbers."""

    title: str
    prose: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    claims: Sequence[Claim] = ()
    entries: Sequence[Entry] = ()

    def write(self, path: StrPath) -> None:
        write_text(path, json.dumps(asdict(self), indent=1, default=str))

    @classmethod
    def read(cls, path: StrPath) -> "Section":
        stored = json.loads(Path(path).read_bytes())
        kinds = {"pictures": Picture, "tables": Table, "claims": Claim, "entries": Entry}
        records = {key: [kind(**each) for each in stored[key]] for key, kind in kinds.items()}
        return cls(**stored | records)

    def markdown(self) -> str:
        """All but the pictures."""
        tables = [*self.tables]
        tables += [entries_table(self.entries)] if self.entries else []
        tables += [claims_table(self.claims)] if self.claims else []
        blocks = [f"{markdown_text(t.caption)}\n\n{markdown_table(t)}".strip() for t in tables]
        title = markdown_text(self.title or "Your study")
        return "\n\n".join([f"## {title}", *map(markdown_text, self.prose), *blocks]) + "\n"

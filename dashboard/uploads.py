"""Uploaded files, kept in a folder that belongs to one visitor and goes when their session does."""

import re
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard import text
from dashboard.state import session
from floodcore.errors import bad_input, some

#: Files that belong to a shapefile or a grid of the same name.
PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qpj", ".sbn", ".sbx", ".qix", ".xml")


@dataclass
class Uploads:
    outlives_scenario = True
    folder: TemporaryDirectory[str] = field(default_factory=lambda: TemporaryDirectory(prefix="floodcore-"))
    #: The latest files of each upload box, and how often it has been emptied.
    latest: dict[str, Path] = field(default_factory=dict)
    turns: dict[str, int] = field(default_factory=dict)

    def store(self, box: str, files: Sequence[UploadedFile]) -> list[Path]:
        """The main files, in a new folder. A forgotten part of a shapefile can follow in a later upload."""
        folder = Path(mkdtemp(dir=self.folder.name))
        # The name comes from the browser, and is not trusted to be only a name.
        names = [re.sub(r'[\\/:*?"<>|!\x00-\x1f]', "_", file.name)[-100:].strip(". ") or "upload" for file in files]
        if box in self.latest and all(Path(name).suffix.lower() in PARTS for name in names):
            shutil.copytree(self.latest[box], folder, dirs_exist_ok=True)
        for name, file in zip(names, files, strict=True):
            (folder / name).write_bytes(file.getbuffer())
        self.latest[box] = folder
        main = sorted(path for path in folder.iterdir() if path.suffix.lower() not in PARTS)
        if not main:
            raise bad_input(some(names), "", "these are only parts of a shapefile", "Add the .shp file with them")
        return main


def upload_box(label: str, box: str, take: Callable[[list[Path]], object], hint: str) -> None:
    """Hands over the files and empties itself, since Streamlit would forget them when the page is left."""
    now = session()
    uploads = now.page(Uploads)
    key = f"upload-{box}-{uploads.turns.get(box, 0)}"

    def arrived() -> None:
        if files := st.session_state[key]:
            uploads.turns[box] = uploads.turns.get(box, 0) + 1
            now.attempt(lambda: take(uploads.store(box, files)))

    st.file_uploader(label, accept_multiple_files=True, key=key, on_change=arrived)
    text.aside(hint)


def only_one(paths: list[Path]) -> Path:
    if len(paths) > 1:
        raise bad_input(
            some(path.name for path in paths), "", "only one file can be used here", "Upload one, with its parts"
        )
    return paths[0]

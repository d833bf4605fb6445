"""Saves one evaluation's figures, and lists them with their captions for the report."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from paralleldg.files import atomic_path, write_json, write_text
from paralleldg.study.jobs.requests import Request

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_DOTS_PER_INCH = 240
_WIDE = 5.0  # inches, above which a figure spans the report's page


class Gallery:
    """The place where an evaluation saves its figures.

    Making a gallery deletes the files that the evaluation's last gallery named. Call `close` at the
    end, to write the list of figures.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self._entries: list[dict[str, Any]] = []
        self._counts: dict[str, int] = {}
        self._names: list[str] = []
        # An earlier run may have drawn more figures than this one will.
        self._written = Path(request.path(".written"))
        for name in self._written.read_text("utf-8").splitlines() if self._written.exists() else ():
            Path(request.path(name)).unlink(missing_ok=True)

    def truth(self, with_directions: bool = False) -> str:
        """Return the end of a caption that says which truth a figure uses, if any is directed."""
        directed = [dataset for dataset in self._request.datasets if dataset.directed]
        if not directed:
            return ""
        form = "pattern, with its v-structures" if with_directions else "skeleton"
        return f" A directed truth counts as its {'moral graph' if directed[0].is_moral else form}."

    def next_name(self, pattern: str) -> str:
        """Return the next file name of a pattern, in which "#" stands for a count from 1.

        The name is noted, so that the evaluation's next run deletes that file.
        """
        self._counts[pattern] = self._counts.get(pattern, 0) + 1
        self._names.append(pattern.replace("#", str(self._counts[pattern])))
        return self._names[-1]

    def add(self, figure: "Figure", pattern: str, caption: str, featured: bool = False) -> None:
        """Save a figure under the next name of `pattern`. The report shows the featured ones.

        A PNG file gets a PDF beside it, for print.
        """
        name = self.next_name(pattern)
        self._save(figure, name)
        if name.endswith(".png"):
            figure.set_layout_engine("none")  # keeps the layout that was just found
            self._names.append(name.removesuffix("png") + "pdf")
            self._save(figure, self._names[-1])
        wide = bool(figure.get_figwidth() > _WIDE)
        self._entries.append({"file": name, "caption": caption, "featured": featured, "wide": wide})

    def _save(self, figure: "Figure", name: str) -> None:
        """Write a figure's file. A PDF gets no date, so that a rerun gives the same file."""
        undated = {"CreationDate": None} if name.endswith(".pdf") else None
        with atomic_path(self._request.path(name)) as scratch:
            figure.savefig(scratch, dpi=_DOTS_PER_INCH, metadata=undated)

    def close(self) -> None:
        """Write the list of figures for the report, and the list of files for the next run."""
        write_text(self._written, "\n".join(self._names))
        write_json(self._request.output, {"format": FORMAT_VERSION, "figures": self._entries})


def read_index(request: Request) -> list[dict[str, Any]]:
    """Return the list of figures that an evaluation's `Gallery` wrote."""
    return list(json.loads(Path(request.output).read_text(encoding="utf-8"))["figures"])

"""A table ready to print or save."""

from ranktables.errors import ArgumentError, one_of
from ranktables.export.formats import FORMATS, SUFFIXES
from ranktables.export.pages import html_tables
from ranktables.export.rendering import RENDERERS
from ranktables.export.sheets import Sheet
from ranktables.store.files import PathLike, checked_path
from ranktables.store.replacing import replacing


class PrintedTable:
    """A captioned table. It prints as text, and shows as HTML in a notebook."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self._sheets = sheets

    def render(self, format: str = "text") -> str:
        """As `text`, `markdown`, `latex`, `html` or `csv`."""
        if one_of("format", format, FORMATS) == "xlsx":
            raise ArgumentError("A workbook is not text: save it to a file.")
        return RENDERERS[one_of("format", format, FORMATS)](self._sheets)

    def save(self, path: PathLike, format: str | None = None) -> None:
        """Write a file, in the format that its suffix names unless `format` is given."""
        target = checked_path(path)
        format = format or SUFFIXES.get(target.suffix.lower())
        if format is None:
            raise ArgumentError(f"Give a format, or a file name ending in {', '.join(SUFFIXES)}.")
        with replacing(target) as draft:
            if one_of("format", format, FORMATS) == "xlsx":
                from ranktables.export.workbooks import write_workbook

                write_workbook(self._sheets, draft)
            else:
                draft.write_text(self.render(format), encoding="utf-8")

    def __str__(self) -> str:
        return self.render().rstrip("\n")

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return html_tables(self._sheets)

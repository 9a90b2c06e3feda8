"""From a path to a table. `_FORMATS` tells a file by its first bytes, whatever its name."""

from __future__ import annotations

import gzip
import importlib
import io
import math
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.datafiles import grids
from ranktables.datafiles.file_tables import FileTable
from ranktables.datafiles.grids import check_size, folded, text_of
from ranktables.datafiles.options import ReadOptions, option
from ranktables.datafiles.tables import FrameTable, Labels, Table
from ranktables.datafiles.text_files import read_delimited
from ranktables.datafiles.workbooks import read_worksheet
from ranktables.errors import ArgumentError, RankTablesError

Path = str | os.PathLike[str]

_BEST_COMPRESSION = 1032  # of the deflate format


class _File(NamedTuple):
    raw: bytes
    source: str
    options: ReadOptions
    columns: Sequence[str]


def open_table(
    path: Path, options: ReadOptions, columns: Sequence[Any], labels: Sequence[Any]
) -> Table:
    """The user's names of `columns` and `labels` settle the sheet, separator and encoding."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(
            f"The data must be a DataFrame or the path of a file; got a {type(path).__name__}."
        )
    path = os.fspath(path)
    source = "standard input" if path == "-" else path
    names = [] if options.no_header else list(map(str, columns))
    raw = _read_bytes(path, source)
    for signature, name, how in _FORMATS:
        if re.match(signature, raw[:2000], re.S):
            if isinstance(how, str):
                raise _not_read(source, name, how)
            return how(_File(raw, source, options, names), name)
    grid = read_delimited(raw, source, options, names, list(map(str, labels)))
    return FileTable(grid, names, options)


def _not_read(source: str, name: str, way_out: str) -> ArgumentError:
    return ArgumentError(f"{source} is {name}, which is not read. {way_out}")


def _read_bytes(path: str, source: str) -> bytes:
    try:
        if path == "-":
            raw = sys.stdin.buffer.read(grids.LARGEST_FILE + 1)
        else:
            with open(os.path.expanduser(path), "rb") as file:
                check_size(source, os.fstat(file.fileno()).st_size)
                raw = file.read(grids.LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise ArgumentError(f"Cannot read {source}: {getattr(error, 'strerror', error)}.") from None
    check_size(source, len(raw))
    return _unzipped(raw, source) if raw.startswith(b"\x1f\x8b") else raw


def _unzipped(raw: bytes, source: str) -> bytes:
    # The last four bytes declare the size, which spares unpacking a file only to refuse it.
    if (declared := int.from_bytes(raw[-4:], "little")) <= _BEST_COMPRESSION * len(raw):
        check_size(source, declared, "is cut short, or unpacks")
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(grids.LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error):
        raise ArgumentError(f"{source} is a damaged or incomplete gzip file.") from None
    check_size(source, len(unpacked), "unpacks")
    return unpacked


def _workbook(file: _File, name: str) -> Table:
    grid = read_worksheet(file.raw, file.source, file.options.sheet, file.columns)
    return FileTable(grid, file.columns, file.options)


def _zip_archive(file: _File, name: str) -> Table:
    try:
        members = "\n".join(zipfile.ZipFile(io.BytesIO(file.raw)).namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return _workbook(file, name)  # which says that it is damaged
    kind, way_out = next(rest for member, *rest in _ZIPPED if re.search(member, members, re.M))
    if way_out:
        raise _not_read(file.source, kind, way_out)
    return _workbook(file, name)


class DataSet(FrameTable):
    """A file whose columns have types. Its rows count from 1, and its codes may have labels."""

    def __init__(self, frame: pd.DataFrame, file: _File, labels: dict[str, dict[Any, str]]) -> None:
        options = file.options
        if any(frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        frame.index = rows = pd.RangeIndex(1, len(frame) + 1)
        if options.rows:
            frame = frame[np.any([(a <= rows) & (rows <= b) for a, b in options.rows], axis=0)]
        gaps = set(map(folded, options.missing))
        for name, own in labels.items():
            if coded := [code for code, label in own.items() if folded(label) in gaps]:
                frame = frame.assign(**{name: frame[name].mask(frame[name].isin(coded))})
        super().__init__(frame, options._replace(rows=(), encoding=None), (), file.source)
        self._labels = [
            {text_of(code): label for code, label in labels.get(name, {}).items()}
            for name in self.header
        ]

    def value_labels(self, column: int) -> dict[str, str]:
        return self._labels[column]

    def sample(self, column: int) -> list[str]:
        return [self._labels[column].get(cell, cell) for cell in super().sample(column)]

    def labels(self, column: int, kept: Sequence[str] = (), most: float = math.inf) -> Labels:
        """Labelled codes come in their own order, as the programs that write them have it."""
        found, own = super().labels(column, kept, most), self._labels[column]
        if not own:
            return found
        found = found.only(sorted(range(len(found.names)), key=found.values.__getitem__))
        names = [own.get(code, code) for code in found.names]
        shared = {name for name in names if names.count(name) > 1}
        names = [
            f"{n} ({c})" if n in shared else n for n, c in zip(names, found.names, strict=True)
        ]
        return Labels(found.codes, names, names, in_order=True)

    def as_held(self, column: int) -> Any:
        """The column for a DataFrame: ordered categories, if every code in it has a label."""
        series, own = self.frame.iloc[:, column], self._labels[column]
        if own and all(text_of(code) in own for code in series.dropna().unique().tolist()):
            notes = len(self.notes)
            codes, names, *_ = self.labels(column)
            del self.notes[notes:]
            return pd.Categorical.from_codes(codes, pd.Index(names), ordered=True)
        return series.array


@contextmanager
def _library(module: str, extra: str, file: _File, name: str) -> Iterator[Any]:
    try:
        library = importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ArgumentError(
            f'{file.source} is {name}, which needs the extra "{extra}": pip install {package}'
        ) from None
    try:
        yield library
    except (RankTablesError, MemoryError):
        raise
    except Exception as error:  # the libraries report a broken file in many ways
        cause = " ".join(str(error).split())[:150].rstrip(".")
        way_out = f" Name its {option('encoding')}." * ("encoding" in cause or "codec" in cause)
        raise ArgumentError(f"{file.source} cannot be read as {name}: {cause}.{way_out}") from None


def _statistics_file(function: str, file: _File, name: str) -> Table:
    """Declared missing values come as NaN."""
    with _library("pyreadstat", "readstat", file, name) as readstat:
        given = {"encoding": file.options.encoding} if file.options.encoding else {}
        read = partial(getattr(readstat, function), **given)
        _, about = read(io.BytesIO(file.raw), metadataonly=True)
        width = sum(max(each, 8) for each in about.variable_storage_width.values()) or 8
        # Stata stores a long text once however often it occurs, and gives it no width.
        head = read(io.BytesIO(file.raw), row_limit=grids.LINES_SAMPLED)[0].to_numpy()
        width = max(width, sum(len(c) for c in head.flat if isinstance(c, str)) // (len(head) or 1))
        check_size(file.source, width * (about.number_rows or 0), "unpacks")
        # Some of the formats do not say how many rows they have.
        limit = 0 if about.number_rows else min(grids.LARGEST_FILE // width, len(file.raw)) + 1
        frame, about = read(io.BytesIO(file.raw), row_limit=limit)
        check_size(file.source, width * len(frame), "unpacks")
        labels = about.variable_value_labels
        if function in ("read_sas7bdat", "read_xport") and (catalog := _sas_catalog(file.source)):
            _, formats = readstat.read_sas7bcat(catalog, **given)
            labels = {n: formats.value_labels.get(f) for n, f in about.variable_to_label.items()}
    return DataSet(frame, file, {column: own for column, own in labels.items() if own})


def _sas_catalog(source: str) -> str | None:
    """SAS keeps value labels in a file of their own, beside the data."""
    path = os.path.expanduser(source)
    stems = os.path.splitext(path)[0], os.path.join(os.path.dirname(path), "formats")
    return next(filter(os.path.isfile, (f"{stem}.sas7bcat" for stem in stems)), None)


def _parquet(file: _File, name: str) -> Table:
    with _library("pyarrow.parquet", "parquet", file, name) as parquet:
        reader = parquet.ParquetFile(io.BytesIO(file.raw))
        about = reader.metadata
        packed = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(file.source, max(packed, 8 * about.num_rows * about.num_columns), "unpacks")
        # A long text that repeats is stored once, so its size shows only as it is read.
        batches, size = [], 0
        for batch in reader.iter_batches(batch_size=1024):
            batches.append(batch)
            check_size(file.source, size := size + batch.nbytes, "unpacks")
        table = importlib.import_module("pyarrow").Table.from_batches(batches, reader.schema_arrow)
        frame = table.to_pandas(integer_object_nulls=True)
        for column in (field.name for field in table.schema if field.type.num_fields):
            frame[column] = frame[column].map(str, na_action="ignore")  # lists and records
    return DataSet(frame, file, {})


_EXPORT = "Export its table as CSV or xlsx."
_UNPACK = "Unpack it first; only gzip is read packed."
_LOAD = "Load it with pandas, and pass the DataFrame to ranktables.analyze."
_SAS = rb"\0{12}\xc2\xea\x81"

# A signature, a name, and either the reader or what to do without one.
_FORMATS: list[tuple[bytes, str, Callable[[_File, str], Table] | str]] = [
    (rb"PK\x03\x04", "a workbook", _zip_archive),
    (rb"\xd0\xcf\x11\xe0.{508}\xec\xa5", "a Word document", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "a workbook", _workbook),
    (rb"\$FL[23]@\(#\)", "an SPSS file", partial(_statistics_file, "read_sav")),
    (rb".{40}ASCII SPSS PORT FILE", "an SPSS portable file", partial(_statistics_file, "read_por")),
    (
        rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
        "a Stata file",
        partial(_statistics_file, "read_dta"),
    ),
    (_SAS + rb"\x60", "a SAS file", partial(_statistics_file, "read_sas7bdat")),
    (rb"HEADER RECORD\*{7}LIB", "a SAS transport file", partial(_statistics_file, "read_xport")),
    (rb"PAR1[\0-\x08\x0e-\x1f]", "a Parquet file", _parquet),
    (_SAS + rb"\x63", "a SAS catalog of formats", "Name the sas7bdat file that lies beside it."),
    (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file", _EXPORT),
    (rb".{8}ENCRYPTEDSAV", "an SPSS file with a password", "Save it without one."),
    (rb"RD[ABX][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", "Save it with write.csv."),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _LOAD),
    (rb"ARROW1\0|FEA1[\0-\x08]", "a Feather file", _LOAD),
    (rb"\x89HDF", "an HDF5 file", _LOAD),
    (rb"\x93NUMPY", "a NumPy file", _LOAD),
    (rb"\x80[\x02-\x05]", "a Python pickle", _LOAD),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', "JSON", _LOAD),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)[\s>]", "an HTML page", _EXPORT),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "XML", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "an image", "Type its table into a file."),
    (rb"BZh\d1AY&SY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ\0", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "a 7z, RAR or tar archive", _UNPACK),
]
# By a member of the archive. The first is what is read.
_ZIPPED = [
    (r"^(xl/workbook\.xml|content\.xml)$", "a workbook", ""),
    (r"^xl/workbook\.bin$", "an xlsb workbook", "Save it as xlsx."),
    (r"^word/", "a Word document", _EXPORT),
    (r"^ppt/", "a PowerPoint file", _EXPORT),
    (r"\.iwa$", "an Apple Numbers or Pages file", _EXPORT),
    (r"^(xdata\.json|internal\.sqlite)$", "a jamovi or JASP file", _EXPORT),
    (r"", "a zip archive", _UNPACK),
]

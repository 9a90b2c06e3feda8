"""The bytes of a user's file, unpacked and within the size limit."""

import gzip
import io
import os
import sys
import zlib

from ranktables.errors import ArgumentError, TooLargeError

LARGEST_FILE = 200_000_000
_BEST_COMPRESSION = 1032  # of the deflate format


def too_large(source: str, verb: str = "is") -> TooLargeError:
    return TooLargeError(
        f"{source} {verb} past the limit of {LARGEST_FILE // 10**6} MB. Load it with pandas, and "
        "pass the DataFrame to ranktables.analyze."
    )


def read_bytes(path: str, source: str) -> bytes:
    try:
        if path == "-":
            raw = sys.stdin.buffer.read(LARGEST_FILE + 1)
        else:
            with open(os.path.expanduser(path), "rb") as file:
                if os.fstat(file.fileno()).st_size > LARGEST_FILE:
                    raise too_large(source)
                raw = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise ArgumentError(f"Cannot read {source}: {getattr(error, 'strerror', error)}.") from None
    if len(raw) > LARGEST_FILE:
        raise too_large(source)
    return _unzipped(raw, source) if raw.startswith(b"\x1f\x8b") else raw


def _unzipped(raw: bytes, source: str) -> bytes:
    # The last four bytes declare the size, which spares unpacking a file only to refuse it.
    if LARGEST_FILE < int.from_bytes(raw[-4:], "little") <= _BEST_COMPRESSION * len(raw):
        raise too_large(source, "is cut short, or unpacks")
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error):
        raise ArgumentError(f"{source} is a damaged or incomplete gzip file.") from None
    if len(unpacked) > LARGEST_FILE:
        raise too_large(source, "unpacks")
    return unpacked

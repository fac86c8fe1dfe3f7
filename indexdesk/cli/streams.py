"""Standard output and error that ignore a closed pipe."""

from __future__ import annotations

import io
from typing import Any, TextIO


class _PipeOutput(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def surviving_broken_pipe(stream: TextIO, encoding: str | None = None) -> TextIO:
    """When a reader such as `head` has had enough, the command still finishes, and exits with its own code."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    return io.TextIOWrapper(
        io.BufferedWriter(_PipeOutput(stream.fileno(), "w", closefd=False)),
        encoding=encoding or stream.encoding,
        errors="backslashreplace",
        line_buffering=True,
    )

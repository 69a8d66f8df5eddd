"""Text and tables on the terminal. Names from users' files are never read as markup or control codes."""

import math
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

FAILED, BAD_INPUT, BREACHED = 1, 2, 3
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
"""Control codes, and the marks that turn the direction of the text after them, figures included."""
_LONGEST_NAME, _LONGEST_LINE = 80, 2000


def _shortened(text: str, length: int) -> str:
    """The text, cut from the middle, since a book's path ends in its name and a message in its remedy."""
    return text if len(text) <= length else f"{text[: length // 2 - 2]}...{text[-(length // 2 - 1) :]}"


def _printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    text = "\n".join(_shortened(line, _LONGEST_LINE) for line in text.split("\n"))
    return _CONTROL.sub("?", text).encode(encoding, "replace").decode(encoding)


def say(text: str = "") -> None:
    print(_printable(text))


def complain(text: str) -> None:
    print(_printable(text), file=sys.stderr)


def money(amount: float) -> str:
    """Whole units, or as many digits as a small amount needs."""
    if math.isnan(amount):
        return ""
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{round(amount, 6) + 0.0:.4g}"


def _cell(value: Any) -> str:
    return money(value) if isinstance(value, float) else _shortened(" ".join(str(value).split()), _LONGEST_NAME)


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1) -> None:
    """The first ``text_columns`` align left and the rest right. Floats show as money. No figure is ever cut short."""
    lines = [[_cell(cell) for cell in row] for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    say(f"\n{title}")
    for line in lines:
        cells = [(str.ljust if at < text_columns else str.rjust)(cell, widths[at]) for at, cell in enumerate(line)]
        say("  " + "  ".join(cells).rstrip())

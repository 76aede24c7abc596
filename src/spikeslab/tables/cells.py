"""What the text in a cell means: a number, a missing value, a date or a label."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spikeslab.checks import Array

# "None" is absent on purpose: it is a common level, as in "no treatment".
MISSING = frozenset(
    {"", ".", "?", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null"}
)


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+|\d+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?(?:{digits}(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_ACCOUNTING_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_AMOUNT = re.compile(r"[-+(]?[$€£¥] ?-?\d[\d.,\s]*\)?|[-+]?\d[\d.,\s]*[%$€£¥]")
_WHOLE = re.compile(r"(-?\d+)\.0+")
# What pandas, readr and others call a column of row names.
_UNNAMED = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_\d+__")
# As Python, pandas and spreadsheets write durations. Without seconds, 1:20 could be a ratio.
_DURATION = re.compile(r"(?:(-?\d+) days?,? \+?)?(-?)(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", re.ASCII)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/]\d{2,4}|\d\d?\.\d\d?\.\d{4}"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})(?:[ T]\d\d?:\d\d.*)?",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """`text` without padding, and with accents in one standard form."""
    return unicodedata.normalize("NFC", text.replace("\0", "").lstrip("\ufeff")).strip()


def keys(names: Iterable[str]) -> set[str]:
    """Names in the form in which they are compared."""
    return {tidy(name).casefold() for name in names}


def label(value: object) -> str | None:
    """The level that a cell stands for, or None if it is missing.

    Files and data frames spell the same value differently: TRUE and True, 3 and 3.0.
    """
    text = "" if value is None else tidy(str(value))
    if text in MISSING:
        return None
    if text.lower() in ("true", "false"):
        return text.capitalize()
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def number(text: str, decimal: str) -> float | None:
    """`text` as a number with the given decimal mark; NaN if it is missing, None if a word.

    A duration such as 36:00:00 is a number of days.
    """
    text = tidy(text)
    if text in MISSING:
        return np.nan
    if not text.isascii():
        # Full-width digits and no-break spaces; NFKC on the rest would turn 10² into 102.
        text = re.sub(
            "[\xa0\u2009\u202f\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), text
        ).replace("−", "-")
    if ":" in text and (duration := _DURATION.fullmatch(text)):
        days, sign, hours, minutes, seconds = duration.groups()
        clock = (3600 * float(hours) + 60 * float(minutes) + float(seconds)) / 86400
        return float(days or 0) + (-clock if sign else clock)
    if negative := _ACCOUNTING_NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    return float(text.translate(_TO_PLAIN[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def blank(column: pa.ChunkedArray) -> NDArray[np.bool_]:
    """Which cells hold nothing but spaces."""
    return pc.equal(pc.utf8_trim_whitespace(column), "").fill_null(True).to_numpy()


def plain_numbers(column: pa.ChunkedArray, decimal: str) -> Array | None:
    """A column of ordinary numbers and missing values, at speed; None for any other column."""
    # A cast that fails is slow, and a column of words nearly always starts with one.
    if len(column) and number(column[0].as_py() or "", decimal) is None:
        return None
    if decimal == ",":
        if pc.any(pc.match_substring(column, ".")).as_py():
            return None
        column = pc.replace_substring(column, ",", ".")
    try:
        return column.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        column = pc.utf8_trim_whitespace(column)
    missing = pc.is_in(column, pa.array(sorted(MISSING), column.type))
    try:
        return pc.if_else(missing, None, column).cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None


def decimal_mark(texts: Iterable[str], default: str | None) -> str | None:
    """The decimal mark that most of `texts` need. 1,234 and 1.234 need neither."""
    lead = 0
    for text in texts:
        if "," in text or "." in text:
            point, comma = number(text, "."), number(text, ",")
            lead += (comma is None) - (point is None)
            if "," in text and point is not None:
                default = None
            if abs(lead) >= 100:
                break
    return default if lead == 0 else "." if lead > 0 else ","


def looks_numeric(text: str) -> bool:
    """Whether `text` is a number in any convention, an amount of money or a percentage."""
    return any(number(text, mark) is not None for mark in ".,") or bool(_AMOUNT.fullmatch(text))


def is_date(text: str) -> bool:
    """Whether `text` is a calendar date, with or without a time."""
    return bool(_DATE.fullmatch(text))


def is_unnamed(name: str) -> bool:
    """Whether a column's name is empty, or is what software calls a column of row names."""
    return bool(_UNNAMED.fullmatch(name))

"""Reading numbers, ranges, names and text files the way people type and save them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from ..support.checks import InputError, shown, unknown, whole

MAX_TEXT_BYTES = 1_000_000


def read_text(path: Path) -> str:
    try:
        with path.open(encoding="utf-8-sig") as file:
            text = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text: save it as UTF-8") from None
    if len(text.encode()) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_TEXT_BYTES} bytes")
    return text


def plain(text: object) -> str:
    """Text without typographic dashes, odd spaces or invisible marks."""
    text = unicodedata.normalize("NFKC", str(text))
    text = re.sub("[\u2010-\u2015\u2212]", "-", text)
    return re.sub("[\u200b-\u200d\u2060\ufeff]", "", text).strip()


def key(text: object) -> str:
    """A name without its case, hyphens and spaces."""
    return re.sub(r"[\W_]", "", plain(text).lower())


def switch(name: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false", "yes", "no"):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return word in ("true", "yes")


def seconds(name: str, value: Any, most: float) -> float:
    """A length of time: seconds, or a number with s, m or h."""
    units = {"": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600}
    match = re.fullmatch(r"(\d*\.?\d+(?:e[+-]?\d{1,2})?) ?([a-z]*)", plain(value).lower())
    if match and 0 < (found := float(match[1]) * units.get(match[2], 0)) <= most:
        return found
    wanted = f"above 0 and at most {most:g} seconds, as in 90, 10m or 2h"
    raise InputError(f"{name} must be {wanted}, not {shown(value)}")


def number(value: Any) -> Any:
    """Text as a number if it is one. Anything else is returned, for the caller's check."""
    with suppress(ValueError):
        return float(plain(value)) if isinstance(value, str) else value
    return value


def items(name: str, value: Any, separators: str = r"[,;\s]+") -> list[str]:
    """The entries of a list, of a separated string, or of a list of such strings."""
    parts = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    joined = [re.sub(r"\s*(-|\.\.)\s*", r"\1", plain(part)) for part in parts]
    found = [item.strip() for part in joined for item in re.split(separators, part) if item.strip()]
    if not found:
        raise InputError(f"{name} is empty")
    return found


def count(name: str, value: Any, low: int, high: float) -> int:
    """A whole number, also as 1e6, 10^6, 1_000_000 or 1,000,000."""
    if isinstance(value, str):
        text = plain(value)
        if re.fullmatch(r"\d{1,3}([, ']\d{3})+", text):
            text = re.sub(r"\D", "", text)
        if re.fullmatch(r"[1-9]\d{0,2}\.000", text):
            raise InputError(f"{name} {shown(value)} is ambiguous: write it without the point")
        try:
            number = Decimal(re.sub(r"^10(\^|\*\*)", "1e", text))
            if number.is_finite() and low <= number <= high and number == int(number):
                return int(number)
        except InvalidOperation:
            pass
    return whole(name, value, low, high)


def numbers(
    name: str,
    value: Any,
    valid: Sequence[int],
    prefix: str,
    groups: Mapping[str, Iterable[int]] | None = None,
) -> list[int]:
    """Numbers and ranges among `valid`, sorted. `prefix` is a letter that may stand beside each."""
    groups = groups or {}
    dense = valid[-1] - valid[0] < len(valid)
    allowed = f"{valid[0]}-{valid[-1]}" if dense else ", ".join(map(str, valid))
    one = rf"{prefix}?(\d{{1,18}})(?:\.0)?(?:-?{prefix})?"
    found: set[int] = set()
    for item in items(name, value):
        if item.lower() in groups:
            found.update(groups[item.lower()])
            continue
        match = re.fullmatch(rf"{one}(?:(?:-|\.\.){one})?", item.lower())
        if not match and groups and item.isalpha():
            raise unknown(f"group of {name}", item, [*groups, allowed])
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
        if first not in valid or last not in valid or first > last:
            raise InputError(f"{name}: {shown(item)} is not valid. Valid: {allowed}")
        found.update(valid[valid.index(first) : valid.index(last) + 1])
    return sorted(found)


def names(kind: str, value: Any, valid: Iterable[str], groups: Mapping[str, Any]) -> list[str]:
    """Names among `valid`, in its order, whatever their case and hyphens."""
    choices = {name: (name,) for name in valid}
    known = {"all": tuple(choices)} | dict(groups) | choices
    by_key = {key(name): members for name, members in known.items()}
    found: set[str] = set()
    for item in items(kind, value, "[,;]"):
        for word in [item] if key(item) in by_key else item.split():
            if key(word) not in by_key:
                raise unknown(kind, word, known)
            found.update(by_key[key(word)])
    return [name for name in choices if name in found]

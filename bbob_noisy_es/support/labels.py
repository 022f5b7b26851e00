"""Labels are free text. Folders, cocoex and cocopp get a safe name made from them."""

import hashlib
import re
import unicodedata

from .checks import InputError, shown

MAX_LABEL = 100
SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]*")
_RESERVED = re.compile(r"report|experiment\.json|con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def read_label(value: object) -> str:
    label = unicodedata.normalize("NFC", str(value)).strip()
    broken = any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in label)
    if not isinstance(value, str | int | float) or broken or not 0 < len(label) <= MAX_LABEL:
        raise InputError(f"label must be one line of 1 to {MAX_LABEL} characters: {shown(value)}")
    return label


def safe_name(label: str) -> str:
    """ASCII letters, digits, '.', '_' and '-'. Where meaning is lost, a hash tells labels apart."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9._]+|\.{2,}", "-", bare)[:60].strip("-._")
    lossy = re.search(r"[^A-Za-z0-9._ ()=,-]|[ =(,]-[\d.]", bare) or len(bare) > 60
    if lossy or not name or _RESERVED.fullmatch(name):
        name = f"{name or 'algorithm'}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"
    return name

"""Mending cocopp's pages, which show every figure of a full noiseless experiment, drawn or not."""

import re
from pathlib import Path

from ..data.notes import COCOEX_NOTE

_END = re.compile(rb"</body>", re.IGNORECASE)
_FIGURE = re.compile(rb'(?:<a href="[^"]+">)?<img src="([^"]+)"[^>]*>(?:</a>)?', re.IGNORECASE)
_SCRIPT = re.compile(rb'<script src="([^"]+)"></script>', re.IGNORECASE)
_EMPTY_PART = re.compile(rb"<p><b>[^<]*</b></p><div></div>")


def mend_pages(folder: Path, has_noise: bool) -> None:
    for page in folder.rglob("*.html"):
        if page.name == "pprldflex.html" and not page.with_name("pprldflex-config.js").exists():
            page.unlink()  # copied in any case, but set up and linked only for some data
        else:
            page.write_bytes(_mended(page, has_noise))


def _mended(page: Path, has_noise: bool) -> bytes:
    def if_there(match: re.Match[bytes]) -> bytes:
        return match[0] if (page.parent / match[1].decode()).exists() else b""

    text = page.read_bytes()
    if has_noise:
        text = text.replace(b"_noiselessall.", b"_nzall.")
        text = _END.sub(f"<p><small>{COCOEX_NOTE}</small></p>\\g<0>".encode(), text, 1)
    return _EMPTY_PART.sub(b"", _SCRIPT.sub(if_there, _FIGURE.sub(if_there, text)))

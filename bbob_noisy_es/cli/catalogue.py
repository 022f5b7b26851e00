"""What `list` prints."""

from dataclasses import asdict

from ..algorithms import ALGORITHMS
from ..problems import noise
from ..report import archive
from ..report.bests import BESTS
from ..report.reference_names import PREFIX, available
from ..report.tables import as_text
from ..search.restarts import NAMES as SCHEDULES
from ..support.checks import InputError
from ..support.progress import say
from . import names


def overview() -> str:
    lines = ["Algorithms, with their restarts on bbob-noisy and their parameters:"]
    for name, algorithm in ALGORITHMS.items():
        purpose = (algorithm.__doc__ or "").partition("\n")[0]
        purpose += f" (revision {algorithm.revision})" * (algorithm.revision > 1)
        values = {"restarts": algorithm.suite_restarts} | asdict(algorithm.Parameters())
        lines += [
            f"  {name:12} {purpose}",
            " " * 15 + " ".join(f"{k}={v}" for k, v in values.items()),
        ]
    lines += ["", f"Restart schedules: {', '.join(SCHEDULES)}", ""]
    lines += [*names.peers(), "", *names.suites()]
    lines += ["", f"Noise on the testbeds: {', '.join(noise.MODELS)}", ""]
    lines.append(f"To compare with: {', '.join(BESTS)}, and the names from `list --archive`")
    for name, dimensions in available().items():
        lines.append(f"  {PREFIX + name:18} our runs in {', '.join(map(str, dimensions))}-D")
    return "\n".join(lines) + "\n"


def archive_names() -> str:
    try:
        entries = archive.index(refresh=True)
    except InputError:
        if not archive.index_path().exists():
            raise
        entries = archive.index()
        say("Note: the archive cannot be reached, so its cached index is used.")
    return as_text([{"name": archive.short_name(entry), "file": entry} for entry in entries])

"""What `list` prints."""

import textwrap
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

from ..algorithms import ALGORITHMS
from ..problems import noise
from ..report.data import archive, references
from ..report.data.bests import BESTS
from ..report.data.published import published
from ..report.data.reference_names import PREFIX, available
from ..report.tables import Table, as_text
from ..search.restarts import NAMES as SCHEDULES
from ..support.checks import InputError
from ..support.progress import say
from . import names


def overview() -> str:
    lines = ["Algorithms, with their restarts and their parameters:"]
    for name, algorithm in ALGORITHMS.items():
        purpose = (algorithm.__doc__ or "").partition("\n")[0]
        purpose += f" (revision {algorithm.revision})" * (algorithm.revision > 1)
        values = {"restarts": algorithm.restarts} | asdict(algorithm.Parameters())
        lines += [
            f"  {name:12} {purpose}",
            " " * 15 + " ".join(f"{k}={v}" for k, v in values.items()),
        ]
    lines += ["", f"Restart schedules: {', '.join(SCHEDULES)}", ""]
    lines += [*names.peers(), "", *names.suites()]
    lines += ["", f"Noise on the testbeds and bbob: {', '.join(noise.MODELS)}"]
    lines += [f"COCO's frozen noise, on bbob: {', '.join(noise.FROZEN)}", ""]
    lines.append(f"To compare with: {', '.join(BESTS)}, and the names from `list --archive`")
    lines += textwrap.wrap(
        f"Offline, by their published ERTs: {', '.join(published())}", 95, break_on_hyphens=False
    )
    lines += ["", "Our own runs, with their evaluations per dimension:"]
    lines += [f"  {PREFIX + name:18} {_runs(files)}" for name, files in available().items()]
    return "\n".join(lines) + "\n"


def _runs(files: list[Path]) -> str:
    """Such as '10,000 in 2, 5-D; 100,000 in 5-D (revision 1)', if that is an earlier one."""
    dimensions = defaultdict(list)
    for run in map(references.load, files):
        entry, n = run["algorithm"], run["dimension"]
        is_present = entry["revision"] == getattr(ALGORITHMS.get(entry["name"]), "revision", 1)
        mark = "" if is_present else f" (revision {entry['revision']})"
        dimensions[mark, run["budget"] // n].append(str(n))
    runs = sorted(dimensions.items())
    return "; ".join(f"{budget:,} in {', '.join(some)}-D{mark}" for (mark, budget), some in runs)


def archive_names(suite: str) -> str:
    try:
        entries = archive.index(suite, refresh=True)
    except InputError:
        if not archive.index_path(suite).exists():
            raise
        entries = archive.index(suite)
        say("Note: the archive cannot be reached, so its cached index is used.")
    return as_text([Table(["name", "file"], [[archive.short_name(e), e] for e in entries])])

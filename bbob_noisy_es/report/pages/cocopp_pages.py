"""Running cocopp, in a child process. The only module that imports it."""

import gc
import re
import shutil
import urllib.request
import warnings
from pathlib import Path
from typing import Any

import platformdirs

from ..data.bests import best_file
from .simulated_restarts import run_lengths

_USUAL_LENGTH = 14
_MARGIN = 9  # the characters that fit beside an ECDF


def import_offline(home: Path) -> Any:
    """cocopp with a cache of its own under `home`, so that it neither fetches nor spoils any."""

    def empty_index(address: str, file: str) -> None:
        Path(file).write_text("[]")

    setattr(platformdirs, "user_cache_dir", lambda *a, **k: str(home / "cache"))  # noqa: B010
    setattr(urllib.request, "urlretrieve", empty_index)  # noqa: B010
    import cocopp

    # It unpacks its reference beside the file, and its own folder may be read-only.
    testbeds = cocopp.testbedsettings
    for suite, testbed in (
        ("bbob", testbeds.GECCOBBOBTestbed),
        ("bbob-noisy", testbeds.GECCOBBOBNoisyTestbed),
    ):
        reference = shutil.copy(best_file("best2009", suite), home)
        testbed.settings["reference_algorithm_filename"] = reference
    return cocopp


def _name_length(names: list[str]) -> int:
    """For the ECDFs' labels: whole up to a limit, and then as long as it takes to differ."""
    lengths = range(min(_USUAL_LENGTH, max(map(len, [*names, "best 2009"]))), 200)
    return next(size for size in lengths if len({name[:size] for name in names}) == len(names))


def _mend_labels(figure: Any, suite: str) -> None:
    from matplotlib.ticker import FixedLocator, NullFormatter

    for axes in figure.axes:
        if isinstance(axes.xaxis.get_major_locator(), FixedLocator):  # such as the dimensions
            axes.xaxis.set_minor_formatter(NullFormatter())
        for text in axes.texts:  # cocopp calls both suites bbob
            text.set_text(re.sub(r"^bbob(?=\s)", suite, text.get_text()))


def compile_restarts(cocopp: Any) -> None:
    """Replace the loop that takes a quarter of cocopp's time."""
    stats, usual = (
        cocopp.toolsstats,
        cocopp.genericsettings.simulated_runlength_bootstrap_sample_size,
    )

    def draw_sp(successes: Any, failures: Any, percentiles: Any, samplesize: int = usual) -> Any:
        totals = run_lengths(successes, failures, int(samplesize))
        return stats.prctile(totals, percentiles, issorted=True, ignore_nan=False), totals.tolist()

    stats.drawSP = draw_sp


def draw(
    suite: str, folders: list[str], output: str, tally: str, pdf: bool, share: int, shares: int
) -> None:
    """Write cocopp's pages into `output`, and every `shares`-th figure, counting them in `tally`.

    Laying out and saving figures takes most of the time, so several processes share that.
    """
    import matplotlib.axis
    import matplotlib.figure
    import matplotlib.pyplot as plt
    import numpy as np

    warnings.simplefilter("ignore")
    cocopp = import_offline(Path.cwd())
    compile_restarts(cocopp)
    gc.set_threshold(100_000)  # figures are many objects, which the usual setting scans too often
    settings = cocopp.genericsettings
    settings.interactive_mode = False
    settings.len_of_names_in_pprldmany_legend = _name_length(folders[1:])
    is_wide = settings.len_of_names_in_pprldmany_legend > _MARGIN
    settings.figure_file_formats = ["svg", "pdf"] if pdf else ["svg"]
    cocopp.findfiles.get_output_directory_sub_folder = lambda *a, **k: "pages"
    figure, saved = matplotlib.figure.Figure, 0
    save, tighten, tick = figure.savefig, figure.tight_layout, matplotlib.axis.Axis.set_ticks

    def is_ours() -> bool:
        return saved // (1 + pdf) % shares == share

    def save_share(self: Any, *args: Any, **keywords: Any) -> None:
        nonlocal saved
        if is_ours():
            _mend_labels(self, suite)
            if is_wide and "pprldmany" in str(args[0]):
                keywords["bbox_inches"] = "tight"
            save(self, *args, **keywords)
            with open(tally, "ab") as file:
                file.write(b".")
        saved += 1

    def tighten_share(self: Any, *args: Any, **keywords: Any) -> None:
        if is_ours():
            tighten(self, *args, **keywords)

    def tick_share(self: Any, *args: Any, minor: bool = False, **keywords: Any) -> Any:
        return tick(self, *args, minor=minor, **keywords) if is_ours() or not minor else []

    # pyplot's own would render each figure once more, for a window that does not exist.
    setattr(plt, "savefig", lambda *a, **k: plt.gcf().savefig(*a, **k))  # noqa: B010
    setattr(figure, "savefig", save_share)  # noqa: B010
    setattr(figure, "tight_layout", tighten_share)  # noqa: B010
    setattr(matplotlib.axis.Axis, "set_ticks", tick_share)  # noqa: B010
    np.random.seed(1)  # cocopp simulates restarts; the same data should give the same figures
    shutil.copytree(folders[0], "data")  # relative names keep odd paths away from its parser
    if cocopp.main(["-o", "out", *(f"data/{name}" for name in folders[1:])]) == 2:
        raise RuntimeError("cocopp found nothing to draw")
    if share == 0:
        shutil.copytree("out", output, dirs_exist_ok=True)
        return
    for file in (*Path("out").rglob("*.svg"), *Path("out").rglob("*.pdf")):
        target = Path(output, file.relative_to("out"))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, target)

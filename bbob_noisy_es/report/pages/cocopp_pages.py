"""Running cocopp, in a child process. The only module that imports it."""

import gc
import itertools
import shutil
import urllib.request
import warnings
from pathlib import Path
from typing import Any

import platformdirs

from ..data.bests import best_file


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


def draw(folders: list[str], output: str, tally: str, pdf: bool, share: int, shares: int) -> None:
    """Write cocopp's pages into `output`, and every `shares`-th figure, counting them in `tally`.

    Saving figures takes most of the time, so several processes share that. Each runs all of cocopp.
    """
    import matplotlib.pyplot as plt
    import numpy as np

    warnings.simplefilter("ignore")
    cocopp = import_offline(Path.cwd())
    gc.set_threshold(100_000)  # figures are many objects, which the usual setting scans too often
    cocopp.genericsettings.interactive_mode = False
    cocopp.genericsettings.figure_file_formats = ["svg", "pdf"] if pdf else ["svg"]
    cocopp.findfiles.get_output_directory_sub_folder = lambda *a, **k: "pages"
    saved = itertools.count()

    def save_share(*args: Any, **keywords: Any) -> None:
        if next(saved) // (1 + pdf) % shares == share:
            plt.gcf().savefig(*args, **keywords)  # pyplot's own would render it once more
            with open(tally, "ab") as file:
                file.write(b".")

    setattr(plt, "savefig", save_share)  # noqa: B010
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

"""Running cocopp, in a child process. The only module that imports it."""

import gc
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
    suites = {"bbob": testbeds.GECCOBBOBTestbed, "bbob-noisy": testbeds.GECCOBBOBNoisyTestbed}
    for suite, testbed in suites.items():
        reference = shutil.copy(best_file("best2009", suite), home)
        testbed.settings["reference_algorithm_filename"] = reference
    return cocopp


def draw(data: str, names: list[str], output: str, pdf: bool) -> None:
    """Write cocopp's pages on these folders of `data` into `output`."""
    import matplotlib.pyplot as plt
    import numpy as np

    warnings.simplefilter("ignore")
    cocopp = import_offline(Path.cwd())
    gc.set_threshold(100_000)  # figures are many objects, which the usual setting scans too often
    cocopp.genericsettings.figure_file_formats = ["svg", "pdf"] if pdf else ["svg"]
    cocopp.findfiles.get_output_directory_sub_folder = lambda *a, **k: "pages"
    # pyplot's own would render each figure once more, for a window that does not exist.
    setattr(plt, "savefig", lambda *a, **k: plt.gcf().savefig(*a, **k))  # noqa: B010
    np.random.seed(1)  # cocopp simulates restarts; the same data should give the same figures
    shutil.copytree(data, "data")  # relative names keep odd paths away from its parser
    if cocopp.main(["--no-interactive", "-o", "out", *(f"data/{name}" for name in names)]) == 2:
        raise RuntimeError("cocopp found nothing to draw")
    shutil.copytree("out", output)

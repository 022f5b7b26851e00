"""Front pages in real Chromium, and the same figures from matplotlib."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from support import STORED

from bbob_noisy_es import ALGORITHMS, benchmark

LONG = "Évolution with a rather long label_50% & <b>α</b>=$1$ " + "x" * 40  # noqa: RUF001
TWO = ["three-stage", {"name": "cma", "label": LONG}]
SWEPT = [{"name": "lra", "sweep": {"alpha": [0.1, 1, 3], "restarts": ["none", "ipop"]}}, "cma"]
SMALL = {"instances": "1-3", "budget": 30, "output": "out"}


def level(x, seed=None):
    return x[0] ** 2


def on_own_problems():
    problems = [
        benchmark.Problem(name, level, [4], (-5, 5), 20, mean=level) for name in (LONG, "p")
    ]
    return benchmark.run(TWO, suite=problems, instances="1-3", output="out")


SEVENTEEN = ",".join(f"ref:{k}" for k in [*ALGORITHMS, "spsa", "pycma-noise"] if k != "random")
# Each with its number of algorithms, and the figures that it has.
STUDIES = {
    "one": (lambda: benchmark.load(STORED / "results-1").select("opl"), 1, "groups"),
    "swept": (
        lambda: benchmark.run(SWEPT, functions=101, dimensions="2,3", against="cma", **SMALL),
        7,
        "sweep scaling",
    ),
    "seventeen": (
        lambda: benchmark.load(SEVENTEEN, against="ref:cma").select(None, "101,102", 5, "1-3", 1e3),
        17,
        "functions",
    ),
    "bbob": (
        lambda: benchmark.run(
            TWO, suite="bbob", noise="cauchy:1", functions=1, dimensions=2, **SMALL
        ),
        2,
        "progress",
    ),
    "testbed": (
        lambda: benchmark.run(TWO, suite="lra", functions="sphere", dimensions="2,3", **SMALL),
        2,
        "progress",
    ),
    "own": (on_own_problems, 2, "functions"),
}
MEASURED = """() => ({
    sideways: document.documentElement.scrollWidth - innerWidth,
    ranking: [...document.querySelectorAll(".lead .scroll")]
        .map(each => each.scrollWidth - each.clientWidth),
    lost: [...document.querySelectorAll("a")].map(a => a.getAttribute("href"))
        .filter(link => link[0] != "#" || !document.getElementById(link.slice(1))),
    plots: [...document.querySelectorAll(".box")].map(box => {
        const outer = box.getBoundingClientRect();
        const lines = [...box.querySelectorAll(".line")].map(line => line.getBoundingClientRect());
        const shown = lines.filter(
            r => r.width > outer.width / 3 && r.bottom > outer.top - 2 && r.top < outer.bottom + 2);
        const ticks = side => box.querySelectorAll(side).length;
        return [outer.width, outer.height, lines.length, shown.length, ticks(".x"), ticks(".y")];
    }),
})"""


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed: on Debian, apt-get install chromium")
    offline = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=offline)


@pytest.fixture(params=STUDIES)
def study(request, in_process):
    make, count, kinds = STUDIES[request.param]
    return make(), count, kinds.split()


def test_the_page_in_chromium(browser, study):
    results, count, _ = study
    page, requests, errors = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.goto(address := results.report("page", front_page=True).as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (1280, 400):
        page.set_viewport_size({"width": width, "height": 800})
        found = page.evaluate(MEASURED)
        assert (found["sideways"], found["lost"], {*found["ranking"]}) == (0, [], {0})
        widths, heights, lines, shown, *ticks = np.transpose(found["plots"])
        assert (
            (widths > 100).all() and (widths / heights > 1).all() and (widths < 3 * heights).all()
        )
        assert widths[0] > 0.4 * width and lines[0] == count
        assert (shown == lines).all() and lines.min() >= 1 and np.min(ticks) >= 2
    assert (requests, errors) == ([address], [])
    if count > 1:
        button = page.locator(".legend button").last
        button.click()
        bright = "all => all.filter(g => getComputedStyle(g).opacity == 1).map(g => g.dataset.name)"
        names = page.locator(".lead g").evaluate_all(bright)
        assert set(names) == {button.inner_text()} <= set(results.source.entries)
    page.close()


def test_each_figure_has_a_sane_size_and_shows_its_curves(study):
    results, count, kinds = study
    for kind in kinds:
        figure = results.figure(kind)
        assert figure.get_size_inches().max() < 12
        figure.draw_without_rendering()
        legend = figure.legends[0].get_window_extent()
        assert figure.bbox.contains(*legend.p0) and figure.bbox.contains(*legend.p1)
        for axis in figure.axes:
            assert (axis.bbox.size / figure.dpi > 1.5).all() and not legend.overlaps(axis.bbox)
            assert len(axis.lines) == count or axis.lines[-1].get_label() == "cma (control)"
            assert all(line.get_window_extent().overlaps(axis.bbox) for line in axis.lines)

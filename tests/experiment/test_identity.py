"""A row of results is what its label says, and anyone can repeat it."""

import importlib
import os
import shutil
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import BOWL, COCO, trial_files, write

from bbob_noisy_es import benchmark
from bbob_noisy_es.experiment import store
from bbob_noisy_es.experiment.code.objects import Description
from bbob_noisy_es.experiment.store import Results

pytestmark = pytest.mark.usefixtures("in_process")
USES_UTILS = "def solve(problem, budget, seed):\n    import utils\n    return [utils.X, 0]\n"


def errors(folder="out"):
    return benchmark.load(folder).trials().groupby("algorithm")["error"].apply(list).to_dict()


def test_each_entry_imports_its_own_helper(cli):
    write(a__sa=USES_UTILS, a__utils="X = 1", b__sb=USES_UTILS, b__utils="X = 2")
    cli("run -a a/sa.py:solve,b/sb.py:solve -i 1", BOWL)
    assert errors() == {"sa.solve": [1], "sb.solve": [4]}


def test_a_patched_library_runs_for_its_entry_alone(cli):
    write(mine=USES_UTILS.replace("utils", "noisyopt"), noisyopt="X = 3")
    cli("run -a spsa,mine.py:solve -i 1-2", BOWL)
    assert (
        errors()["mine.solve"] == [9, 9] and benchmark.load("out").trials()["failure"].isna().all()
    )


@pytest.mark.parametrize(
    ("name", "main"),
    [
        ("mine.py:solve", USES_UTILS),
        ("mine:solve", USES_UTILS),
        ("mine.py:solve", "import functools, utils\nsolve = functools.partial(utils.solve)"),
        ("mine.py:Mine", "from pkg import Base\nclass Mine(Base): pass"),
        (
            "mine.py:solve",
            "import sys\nsys.path.insert(0, __file__[:-7] + 'lib')\nfrom far import solve",
        ),
        (
            "mine.py:solve",
            "from importlib import import_module as m\nsolve = m('uti' + 'ls').solve",
        ),
    ],
)
def test_an_edited_helper_is_a_new_version_and_a_comment_is_not(name, main, cli):
    helper = "X = 1\ndef solve(p, b, s):\n    return [X, 0]\n"
    base = "from bbob_noisy_es import Strategy\nimport utils\nclass Base(Strategy): pass"
    write(mine=main, utils=helper, pkg__base=base, lib__far="from utils import solve")
    Path("pkg/__init__.py").write_text("from .base import Base")
    cli("run -i 1 -a", name, BOWL)
    write(mine=f"# a comment\n{main}", utils=helper.replace(":\n", ":\n    '''Words.'''\n\n"))
    assert "1 of 2" in cli("run -i 1-2 -a", name, BOWL).err
    write(utils=helper.replace("1", "2"))
    assert "3 of 3" in cli("run -i 1-3 -a", name, BOWL).err


def test_a_helper_that_no_reading_of_the_code_finds_is_refused(cli):
    write(mine="def solve(p, b, s): return [__import__('uti' + 'ls').X, 0]", utils="X = 1")
    with pytest.raises(ValueError, match="Add the line: import utils"):
        benchmark.run("mine.py:solve", suite="lra", functions="sphere", dimensions=2, instances=1)


def test_a_helpers_generator_begins_anew_in_each_trial(cli):
    write(mine=USES_UTILS.replace(".X", ".R.random()"), utils="import random\nR = random.Random(1)")
    cli("run -a mine.py:solve -i 1-3", BOWL)
    assert len({*errors()["mine.solve"]}) == 1


@pytest.mark.parametrize(
    ("plain", "spelt"),
    [
        ('"lra"', '{ name = "LRA-CMA-ES", label = "lra", alpha = 1.4, CMA_active = false }'),
        ('{ name = "lra", alpha = 1 }', '{ name = "lra", parameters = { alpha = 1.0 } }'),
        ('"mine.py:solve"', '{ name = "other.py:solve", label = "mine.solve", k = 2.0 }'),
    ],
)
def test_spelling_changes_no_trial(plain, spelt, cli):
    source = "def solve(p, b, seed, k=2): p([seed % 5, k])"
    for entry, folder in ((plain, "one"), (spelt, "two")):
        write(s=f"algorithms = [{entry}]", mine=source, other=source)
        cli("run s.toml -i 1", COCO, "-o", folder)
    assert trial_files("one") == trial_files("two") != {}
    assert "Copied 0" in cli("merge one -o two").out


def test_a_default_that_overrules_the_schedule_is_another_setting(cli):
    cli("run -a opl -i 1", COCO)
    write(s='algorithms = [{ name = "opl", theta = 0.2 }]')
    assert "fixed is unset there, not ['theta']" in cli("run s.toml -i 1", COCO).err


def test_a_solver_gets_parameters_named_like_settings(cli):
    source = (
        "def solve(p, b, s, restarts=0, start=0, **more): return [restarts + start, more['label']]"
    )
    entry = '{ name = "mine.py:solve", restarts = 1, start = 2, parameters = { label = 4 } }'
    write(mine=source, s=f'restarts = "ipop"\nalgorithms = ["cma", {entry}]')
    cli("run s.toml -i 1", BOWL)
    assert errors()["mine.solve"] == [25]


def test_a_studys_key_below_an_entry_is_refused(refused):
    write(mine="def solve(p, b, s, **options): pass")
    write(s='[[algorithms]]\nname = "mine.py:solve"\ndimensions = [5]')
    assert "must stand above the first [[algorithms]]" in refused("run s.toml")


def test_another_time_limit_is_another_version_where_it_can_change_a_result(cli):
    cli("run -a spsa -i 1 --time-limit 100", BOWL)
    err = cli("run -a spsa -i 1-2 --time-limit 200", BOWL).err
    assert "time_limit is 100.0 there, not 200.0" in err and "2 of 2" in err


def test_a_copied_folder_repeats_itself_without_the_source(cli):
    entries = '"auto", { name = "opl", theta = 0.2, tolx = inf }, "work/mine.py:solve"'
    solver = "from pkg.deep import point\ndef solve(p, b, seed): p(point(seed))"
    write(s=f"algorithms = [{entries}]", work__mine=solver)
    write(work__pkg__deep="def point(seed): return [seed % 4, 1]")
    cli("run s.toml -i 1 --start origin", COCO), cli("run -a lra -i 2 --sigma0 1", COCO)
    shutil.move("out", "elsewhere"), shutil.rmtree("work")
    cli("run elsewhere -o again")
    assert trial_files("again") == trial_files("elsewhere") and len(trial_files("again")) > 15
    assert (
        Results(Path("again")).manifest["algorithms"]
        == Results(Path("elsewhere")).manifest["algorithms"]
    )


STEPS = st.sampled_from(["edit", "comment", "rename", "tear", "kill", "run", "more", "parameter"])


@settings(max_examples=15, phases=["generate"])
@given(st.lists(STEPS, min_size=4, max_size=9))
def test_whatever_happens_a_folder_equals_a_fresh_run_of_its_record(steps):
    solver = "import utils\ndef solve(p, b, seed, k=1): p([utils.draw() + seed % 3, k])\n"
    helper = "import random\nR = random.Random(1)\ndef draw(): return R.random() + 0\n"
    state = {"file": "mine", "instances": 2, "k": 1}

    def run():
        entry = {"name": f"{state['file']}.py:solve", "k": state["k"]}
        instances = f"1-{state['instances']}"
        benchmark.run(
            [entry], functions=101, dimensions=2, budget=4, output="out", instances=instances
        )

    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        pytest.MonkeyPatch.context() as patch,
    ):
        write(mine=solver, utils=helper)
        run()
        for number, step in enumerate(steps):
            if step in ("edit", "comment"):
                helper = (
                    helper.replace("+ 0", "+ 0.5 + 0")
                    if step == "edit"
                    else f"# {number}\n{helper}"
                )
                write(utils=helper)
            elif step == "rename":
                Path(f"{state['file']}.py").rename(f"v{number}.py")
                state["file"] = f"v{number}"
            elif step == "tear":
                sorted(Path("out").glob("*/*/*dat"))[number % 4].write_text("% torn")
            elif step == "kill":
                state["instances"] += 1
                patch.setattr(store, "_append_line", interrupt)
                with suppress(KeyboardInterrupt):
                    run()
                patch.undo()
            else:
                state["instances"] += step == "more"
                state["k"] += step == "parameter"
                run()
        benchmark.run(study="out")
        benchmark.run(study="out", output="fresh")
        assert trial_files("out") == trial_files("fresh")


def interrupt(*arguments):
    raise KeyboardInterrupt


def test_the_name_of_a_keyword_is_part_of_a_function():
    first, second = (lambda f: f(loc=1)), (lambda f: f(scale=1))
    assert Description(first).text != Description(second).text


def test_two_helpers_that_swap_their_texts_are_other_code():
    write(mine="import a, b\ndef solve(problem, budget, seed):\n    return [a.X, 2 * b.X]\n")
    study = {"suite": "lra", "functions": "sphere", "dimensions": 2, "evaluations": 9}
    write(a="X = 1", b="X = 2")
    benchmark.run(["mine.py:solve"], instances=1, output="out", **study)
    write(a="X = 2", b="X = 1")
    benchmark.run(["mine.py:solve"], instances=2, output="out", **study)
    assert errors() == {"mine.solve": [8]}


def test_a_value_set_on_an_own_module_is_not_dropped_in_silence(monkeypatch):
    write(tuned="X = 1\nN = 0\ndef solve(problem, budget, seed):\n    global N\n    N += X\n")
    os.utime("tuned.py", (0, 0))
    monkeypatch.syspath_prepend(Path.cwd())
    tuned = importlib.import_module("tuned")
    study = {"functions": 101, "dimensions": 2, "instances": 1, "budget": 5, "output": "out"}
    try:
        tuned.N = 5  # its own code changes that one too
        benchmark.run([tuned.solve], **study)
        tuned.X = 4
        with pytest.raises(ValueError, match=r"tuned\.X is 4 here, but trials run the file"):
            benchmark.run([tuned.solve], **study)
    finally:
        del sys.modules["tuned"]


def test_a_data_file_that_the_copy_lacks_is_no_failure_of_the_solver(cli):
    Path("x.txt").write_text("1 0")
    write(
        mine="import numpy\ndef solve(problem, budget, seed):\n"
        "    return numpy.loadtxt(__file__.replace('mine.py', 'x.txt'))\n"
    )
    cli("run -a mine.py:solve -i 1-2", BOWL)
    shutil.rmtree(sorted(Path("out/mine.solve").glob("*i002"))[0])
    assert "the copy in _source/ lacks a file" in cli("run out", status=1).err
    cli("run -a mine.py:solve -i 1-2", BOWL)
    assert errors() == {"mine.solve": [1, 1]}

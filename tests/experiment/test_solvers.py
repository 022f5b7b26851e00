"""Anybody's solver: the harness owns the budget, and a bad solver harms only its own trial."""

import json
import sys
from pathlib import Path

import cocoex
import numpy as np
import pytest
from support import TESTBEDS, trial_files

from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.experiment.trial.run import MAX_PRINTED
from bbob_noisy_es.experiment.trial.solver import MAX_REFUSALS

BBOB = "-f 107 -d 2 -i 1"
TESTBED = "--suite lra -f sphere -d 2 -i 1"
REAL = "-f qaoa-maxcut -i 1"
every_suite = pytest.mark.parametrize("suite", [BBOB, TESTBED, REAL])
HEAD = """
import copy, gc, json, os, pickle, random, re, sys, time
import numpy as np

def walk(problem, steps):
    box = problem.lower_bounds, problem.upper_bounds
    points = np.random.uniform(*box, (steps, problem.dimension))
    return points, [problem(x) for x in points]
"""


def write(**bodies):
    """Writes mine.py with a solver for each body, and returns their names for -a."""
    solvers = [
        f"def {name}(problem, budget, seed):\n    " + "\n    ".join(body.strip("\n").splitlines())
        for name, body in bodies.items()
    ]
    Path("mine.py").write_text("\n\n".join([HEAD, *solvers]))
    return ",".join(f"mine.py:{name}" for name in bodies)


def stored(name="solve", folder="out"):
    """The first trial's record, with its timing."""
    results = Results(Path(folder))
    return next(results.records(f"mine.{name}")) | [*results.timings(f"mine.{name}").values()][0]  # noqa: RUF015


@pytest.fixture
def run(cli, in_process):
    def call(body, suite, more="--evaluations 40"):
        cli("run -o out -a", write(solve=body), suite, more)
        return stored()

    return call


@every_suite
@pytest.mark.parametrize("caught", ["KeyError", "Exception"])
def test_a_solver_that_ignores_the_budget_is_stopped_at_it(run, suite, caught):
    record = run(f"while True:\n try: walk(problem, 7)\n except {caught}: pass", suite)
    assert (record["evaluations"], record["stop"], record["failure"]) == (40, "budget", None)


def test_a_solver_may_catch_the_stop_and_return_its_answer(run):
    body = (
        f"for _ in range({40 + MAX_REFUSALS}):\n try: walk(problem, 1)\n except BaseException: pass"
    )
    record = run(f"{body}\nreturn [3, 4]", TESTBED)
    assert (record["evaluations"], record["judged_by"], record["error"]) == (40, "returned", 25)


@pytest.mark.parametrize(
    ("ending", "judged_by", "error"),
    [
        ("return [0, 3]", "returned", 9),
        ("return np.array([[0, 3]]), 'more'", "returned", 9),
        ("from scipy.optimize import OptimizeResult as R; return R(x=[0, 3])", "returned", 9),
        ("problem.recommend([2, 0]); problem([0, 0]); walk(problem, 99)", "recommended", 4),
        ("problem.recommend([2, 0])", "recommended", 4),
        ("while True: problem([4, 4])", "best observed", 2),
    ],
)
def test_what_a_solver_is_judged_by(run, ending, judged_by, error):
    record = run(f"x = np.ones(2); problem(x); x += 1; problem(x)\n{ending}", TESTBED)
    assert (record["judged_by"], record["error"], record["failure"]) == (judged_by, error, None)


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero (mine.py, line 13)"),
        ("sys.exit(0)", "SystemExit: 0"),
        ("return 0.5", "the solver must return 2 finite numbers, not 0.5"),
        ("return object()", "not <object>"),
        ("problem([np.nan, 1])", "the problem takes 2 finite numbers, not [nan, 1]"),
        ("problem([1, 1], seed=3)", "only if problem.paired"),
        ("pickle.dumps(problem)", "cannot be pickled"),
    ],
)
def test_a_failure_is_recorded_with_the_answer_so_far(run, body, failure):
    record = run(f"problem([1, 0])\n{body}", TESTBED)
    assert failure in record["failure"] and (record["stop"], record["error"]) == ("failed", 1)


def test_a_solver_that_returns_early_is_restarted_on_bbob_noisy(run):
    body = "print(json.dumps([budget, seed, *problem.initial_solution]))"
    record = run(f"{body}\nreturn walk(problem, 14)[0][0]", BBOB)
    calls = np.array([json.loads(line) for line in record["printed"].splitlines()])
    assert calls[:, 0].tolist() == [40, 25, 10]  # the returned point is evaluated too
    assert len({*calls[:, 1]}) == len({*calls[:, 2]}) == 3
    assert (record["restarts"], record["evaluations"]) == (2, 40)


@pytest.mark.parametrize("body", ["pass", "return problem.initial_solution", "1 / 0"])
def test_a_solver_that_evaluates_nothing_still_has_a_trial(run, cli, body):
    assert run(body, BBOB)["evaluations"] == 1
    assert json.loads(cli("summary --json out").out)["summary"][0]["trials"] == 1


def test_the_target_ends_a_trial(run):
    body = """
import cma.bbobbenchmarks
f = cma.bbobbenchmarks.instantiate(107, 1)[0]
f(np.zeros(2))
walk(problem, 3), problem(f.xopt), walk(problem, 9)
"""
    record = run(body, BBOB)
    assert (record["stop"], record["evaluations"]) == ("target", 4) and record["error"] <= 1e-8


def test_on_a_testbed_the_target_applies_to_the_answer_so_far(run):
    body = "for k in range(9):\n problem.recommend([10.0**-k, 0]); problem([0, 0])\nreturn [9, 9]"
    record = run(body, TESTBED, "--target 2e-6")
    assert (record["stop"], record["evaluations"]) == ("target", 3)
    assert np.allclose(record["hits"], [[0, 1], [1, 1e-2], [2, 1e-4], [3, 1e-6]], atol=0)


@every_suite
def test_a_problem_holds_plain_facts_and_noisy_values_only(run, suite):
    body = """
values = walk(problem, 30)[1]
assert problem.best_observed_fvalue1 == min(values) and not problem.final_target_hit
assert {type(value) for value in vars(problem).values()} <= {int, bool, str, tuple, type(None)}
found = [getattr(problem, name) for name in dir(problem) if not name.startswith("__")]
assert [value for value in found if isinstance(value, float)] == [min(values)]
problem.lower_bounds[:] = 7
assert copy.deepcopy(problem).lower_bounds[0] != 7
walk(problem, 30)
"""
    assert run(body, suite)["failure"] is None


def test_a_problem_has_the_attributes_of_cocoex(run):
    names = """id name id_function id_instance id_triple dimension number_of_variables evaluations
        number_of_objectives number_of_constraints number_of_integer_variables final_target_hit
        evaluations_constraints lower_bounds upper_bounds initial_solution""".split()  # noqa: SIM905
    printed = run(f"print([getattr(problem, name) for name in {names}])", f"{BBOB} --start origin")[
        "printed"
    ]
    suite = cocoex.Suite("bbob-noisy", "instances: 1", "dimensions: 2 function_indices: 7")
    assert printed == f"{[getattr(suite[0], name) for name in names]}\n"


@pytest.mark.parametrize("dimension", [2, 200])
def test_a_testbeds_box_holds_its_starts_and_reaches_past_the_optimum(dimension):
    for tasks in TESTBEDS.values():
        for name, task in tasks.items():
            start = dimension**task.power * max(-task.low, task.high)
            optimum = (dimension + 1) ** 2 / 4 if name == "trid" else 1
            assert task.radius(dimension) >= start and task.radius(dimension) > optimum


def test_threads_may_share_a_problem(run):
    body = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(4) as threads:
    list(threads.map(problem, np.ones((900, 2))))
"""
    record = run(body, BBOB, "--evaluations 500")
    assert (record["evaluations"], record["failure"]) == (500, None)


def test_the_end_of_what_is_printed_is_kept(run):
    printed = run("print('é' * 9000); os.write(2, b'end')", TESTBED)["printed"]
    assert printed == "é" * (MAX_PRINTED - 4) + "\nend"


@every_suite
@pytest.mark.parametrize("where", ["mine.py", "mine"])
@pytest.mark.usefixtures("in_process")
def test_a_trial_does_not_depend_on_those_before_it(cli, suite, where, monkeypatch):
    write(
        rude="np.random.seed(0); np.seterr(all='raise'); os.chdir('..'); walk(problem, 5)\n"
        "sys.stdout.close()",
        solve="walk.calls = getattr(walk, 'calls', 0) + 1; np.float64(1e-300) ** 2\n"
        "print(walk(problem, walk.calls + random.randrange(5)))",
    )
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    suite = f"{suite} --evaluations 20"
    cli(f"run -a {where}:rude,{where}:solve {suite} -i 2 -o out")
    cli(f"run -a {where}:solve {suite.replace('-i 1', '-i 2')} -o alone")
    assert trial_files("alone").items() < trial_files("out").items()
    assert stored(folder="alone")["failure"] is None


def test_a_solver_takes_parameters_and_finds_the_files_beside_it(cli, in_process):
    Path("my work").mkdir()
    Path("my work/beside_mine.py").write_text("FACTOR = 2")
    source = "from beside_mine import FACTOR\ndef solve(p, b, s, k=1): return [FACTOR * k, 0]"
    Path("my work/mine.py").write_text(source, encoding="utf-8-sig")
    Path("my work/s.toml").write_text('algorithms = [{ name = "mine.py:solve", k = 3 }]')
    cli("run", Path("my work/s.toml"), TESTBED, "-o out")
    assert stored()["error"] == 36


@pytest.mark.parametrize(
    ("source", "name", "words"),
    [
        ("def solve(problem): pass", "mine.py:solve", "solve(problem, budget, seed)"),
        ("solve = 3", "mine.py:solve", "must be a function"),
        ("", "mine.py:solve", "no attribute 'solve'"),
        ("", "mine.py", "mine.py:solve"),
        ("print('a'); raise SystemExit", "mine.py:solve", "SystemExit"),
        ("def solve(:", "mine.py:solve", "line 1"),
        ("", "no_such.module:solve", "No module named"),
        ("", "pybad", "Did you mean 'pybads'"),
    ],
)
def test_a_bad_solver_is_refused_before_any_work(source, name, words, refused):
    Path("mine.py").write_text(source)
    assert words in refused("run -a", name) and not Path("results").exists()


def test_a_changed_solver_is_shown_beside_the_old_once_its_revision_rises(cli, in_process):
    command = f"run -a mine.py:solve {TESTBED} -o out"
    Path("mine.py").write_text("def solve(p, b, s): return [1, 0]\n")
    cli(command)
    Path("mine.py").write_text("def solve(p, b, s): return [2, 0]\nsolve.revision = 2")
    assert "mine.solve@2" in cli(command).out


def test_solvers_that_take_their_worker_with_them(cli):
    """Each but the first stands for the same 40 evaluations, so their logs can be compared."""
    steps = "for x in np.linspace(-4, 4, 40): problem([x, 1])\n"
    names = write(
        hang=steps + "re.match('(a+)+$', 'a' * 99 + 'b')",  # holds the interpreter's lock
        leave=steps + "os._exit(0)",
        deaf="while True:\n try: walk(problem, 1)\n except BaseException: pass",
        crash=steps + "1 / 0",
    )
    err = cli("run -a", names, BBOB, "--evaluations 50 --time-limit 1s -j 1 -o out").err
    assert "time limit of 1 s" in stored("hang")["failure"] and "time limit" in err
    assert "exit status 0" in stored("leave")["failure"]
    assert (stored("deaf")["evaluations"], stored("deaf")["failure"]) == (50, None)
    logs = {
        name: Path(f"out/mine.{name}/f107_d02_i001/bbobexp_f107.info").read_text().replace(name, "")
        for name in ("hang", "leave", "crash")
    }
    assert logs["hang"] == logs["leave"] == logs["crash"] and "1:40|" in logs["crash"]
    rows = json.loads(cli("summary --json out").out)["summary"]
    assert [row["trials"] for row in rows] == [1] * 4


def test_a_worker_killed_from_outside_is_not_held_against_the_solver(cli):
    flag = str(Path("killed once").absolute())
    body = f"""
problem.recommend(problem.upper_bounds), walk(problem, 9)
if not os.path.exists({flag!r}):
    os.mkdir({flag!r}), os.kill(os.getpid(), 9)
os._exit(3)
"""
    cli("run -a", write(solve=body), REAL, "--evaluations 20 -j 1 -o out")
    record = stored()
    assert "exit status 3" in record["failure"] and record["judged_by"] == "recommended"
    assert record["evaluations"] == 9 and record["curve"][1][1] == record["curve"][-1][1]

"""The `report` command."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..experiment import typed
from ..support.child import MAX_JOBS
from ..support.progress import say
from .arguments import add_compare, add_folder, add_selection, path, selected

PURPOSE = "write the HTML report"
_LEADERBOARD = "ref:all"
# The later virtual best, and the archive's leaders. The package has their tables.
ARCHIVE = ["best09-16", "IPOPsaACM", "IPOP-ACTCMA-ES", "BIPOP-CMA-ES"]
_SWITCHES = {
    "pdf": "draw each figure as PDF too",
    "front-page": "leave out cocopp's pages, which take most of the time",
    "force": "replace the report of another study",
}


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser, f"a results folder, or {_LEADERBOARD} for the leaderboard of all methods")
    parser.add_argument("-o", "--output", type=path, help="default: FOLDER/report")
    for name, text in _SWITCHES.items():
        parser.add_argument(f"--{name}", action="store_true", help=text)
    parser.add_argument(
        "-j", "--jobs", help="processes for cocopp, one per added noise (default: up to 4)"
    )
    add_selection(parser)
    add_compare(parser)


def _leaderboard(args: Namespace) -> Any:
    """By default at a study's default budget, and in the dimensions that several methods ran."""
    from ..report.data.references import DEFAULT_BUDGET  # --help need not load it

    compare, budget = [*ARCHIVE, *(args.compare or ())], args.budget or DEFAULT_BUDGET
    results = selected(Namespace(**vars(args) | {"compare": compare, "budget": budget}))
    methods = results.trials().groupby("dimension")["algorithm"].nunique()
    contested = methods.index[methods > 1].tolist()
    return results.select(dimensions=contested) if contested and not args.dimensions else results


def execute(args: Namespace) -> None:
    jobs = None if args.jobs is None else typed.count("jobs", args.jobs, 1, MAX_JOBS)
    is_leaderboard = str(args.folder).casefold() == _LEADERBOARD
    alone = args.front_page or is_leaderboard
    results = _leaderboard(args) if is_leaderboard else selected(args, download=not alone)
    switches = {"pdf": args.pdf, "front_page": alone, "force": args.force}
    page = results.report(args.output, jobs=jobs, **switches)
    for note in results.notes:
        say(note)
    print(f"Report: {page}")

"""Build the manual's tables and pictures, by their names in post/manifest.toml.

A page's path stands for all that the page shows. Its studies are passed over without --run.
"""

import argparse
import re
import tomllib
from pathlib import Path

import blocks
import pandas as pd
import pictures
import tabulations

from bbob_noisy_es import benchmark

ROOT = Path(__file__).parents[1]
MANIFEST = tomllib.loads((ROOT / "post" / "manifest.toml").read_text(encoding="utf-8"))
MAKERS = tabulations.MAKERS | blocks.MAKERS | pictures.MAKERS
PAGES = list(dict.fromkeys(item["page"] for item in MANIFEST.values() if "page" in item))


def stored(names):
    """These tables of post/tables/ as one, with the column `table`."""
    parts = [pd.read_csv(ROOT / f"post/tables/{name}.csv").assign(table=name) for name in names]
    return pd.concat(parts, ignore_index=True)


def with_block(page, name, block):
    """A page's text, with this block between the marks of its name."""
    marks = rf"(?s)(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)"
    text, count = re.subn(marks, lambda found: f"{found[1]}\n{block}\n{found[2]}", page)
    if count != 1:
        raise ValueError(f"its page must have <!-- {name} --> once, and then <!-- end -->")
    return text


def sources(name, item, args):
    """The arguments that the item's maker takes before its options."""
    if "tables" in item:
        return [stored(item["tables"])]
    if "study" not in item:
        return []
    folder = args.results or ROOT / item.get("results", f"results/{name}")
    if args.run:
        study, settings = ROOT / item["study"], item.get("settings", {})
        settings = settings | ({"algorithms": args.only} if args.only else {})
        benchmark.run(study=study, output=folder, jobs=args.jobs, **settings)
    elif not folder.is_dir():
        raise ValueError(f"{folder} is missing. --run makes it, and --results names another")
    results = benchmark.load(folder)
    for note in results.notes:
        print(note)
    return [results]


def build(name, args):
    item = MANIFEST[name]
    made = MAKERS[item["maker"]](*sources(name, item, args), **item.get("options", {}))
    path = args.output or ROOT / (item.get("output") or item["page"])
    if "output" not in item:
        made = with_block((ROOT / item["page"]).read_text(encoding="utf-8"), name, made)
    if isinstance(made, pd.DataFrame):
        if args.only:
            kept = pd.read_csv(ROOT / item["output"]).query("algorithm != @args.only")
            made = pd.concat([made[made["algorithm"] == args.only], kept])
        made = made.to_csv(index=False, float_format="%.6g", lineterminator="\n")
    if isinstance(made, str):
        path.write_text(made, encoding="utf-8")
    else:
        made.savefig(path, dpi=100)
    print(f"Wrote {name} to {path}")


def is_table(item):
    return "study" in item and item["output"].endswith(".csv")


def items_of(name, run):
    if name in MANIFEST:
        return [name]
    shown = {key: item for key, item in MANIFEST.items() if item.get("page") == name}
    return [key for key, item in shown.items() if run or "study" not in item]


def main(words=None):
    known = [*PAGES, *MANIFEST]
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Names: {', '.join(known)}")
    parser.add_argument("names", nargs="+", choices=known, metavar="NAME")
    parser.add_argument("--run", action="store_true", help="first run the trials that are missing")
    parser.add_argument("--only", metavar="LABEL", help="renew only this algorithm's rows")
    parser.add_argument("-j", "--jobs", type=int, help="the processes for those")
    parser.add_argument("--results", type=Path, help="read this folder, not the item's own")
    parser.add_argument("-o", "--output", type=Path, help="write this file, not the item's own")
    args = parser.parse_args(words)
    args.names = [item for name in args.names for item in items_of(name, args.run)]
    if args.output and len(args.names) > 1:
        parser.error("--output is for one name")
    if args.results and (others := [n for n in args.names if "study" not in MANIFEST[n]]):
        parser.error(f"{others[0]} is not made from a results folder")
    if args.only and (others := [n for n in args.names if not is_table(MANIFEST[n])]):
        parser.error(f"--only is for the tables of studies, and not for {others[0]}")
    for name in args.names:
        try:
            build(name, args)
        except ValueError as error:
            parser.error(f"{name}: {error}")


if __name__ == "__main__":
    main()

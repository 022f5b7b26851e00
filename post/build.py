"""Build the manual's tables and pictures, by their names in post/manifest.toml."""

import argparse
import tomllib
from pathlib import Path

import pandas as pd
import pictures
import tabulations

from bbob_noisy_es import benchmark

ROOT = Path(__file__).parents[1]
MANIFEST = tomllib.loads((ROOT / "post" / "manifest.toml").read_text(encoding="utf-8"))
MAKERS = tabulations.MAKERS | pictures.MAKERS


def sources(name, item, args):
    """The arguments that the item's maker takes before its options."""
    if "references" in item:
        return [item["references"]]
    if "study" not in item:
        return []
    folder = args.results or ROOT / item.get("results", f"results/{name}")
    if args.run:
        study, settings = ROOT / item["study"], item.get("settings", {})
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
    path = args.output or ROOT / item["output"]
    if isinstance(made, pd.DataFrame):
        made = made.to_csv(index=False, float_format="%.4g", lineterminator="\n")
    if isinstance(made, str):
        path.write_text(made, encoding="utf-8")
    else:
        made.savefig(path, dpi=100)
    print(f"Wrote {path}")


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Names: {', '.join(MANIFEST)}")
    parser.add_argument("names", nargs="+", choices=MANIFEST, metavar="NAME")
    parser.add_argument("--run", action="store_true", help="first run the trials that are missing")
    parser.add_argument("-j", "--jobs", type=int, help="the processes for those")
    parser.add_argument("--results", type=Path, help="read this folder, not the item's own")
    parser.add_argument("-o", "--output", type=Path, help="write this file, not the item's own")
    args = parser.parse_args(words)
    if args.output and len(args.names) > 1:
        parser.error("--output is for one name")
    if args.results and (others := [n for n in args.names if "study" not in MANIFEST[n]]):
        parser.error(f"{others[0]} is not made from a results folder")
    for name in args.names:
        try:
            build(name, args)
        except ValueError as error:
            parser.error(f"{name}: {error}")


if __name__ == "__main__":
    main()

"""A damaged folder is noticed, and no command harms the user's files."""

import shutil
from pathlib import Path

import pytest
from support import BOWL, COCO, trial_files, write

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("trial.json", Path.unlink),
        ("bbobexp_f101_DIM2.tdat", lambda path: path.write_bytes(path.read_bytes()[:-40])),
        (
            "bbobexp_f101_DIM2.dat",
            lambda path: path.write_text(path.read_text().replace("e+", "e-")),
        ),
        ("bbobexp_f101.info", lambda path: path.write_text("suite = ")),
    ],
)
def test_every_command_knows_a_damaged_trial(file, damage, cli, refused):
    cli("run -a cma -i 1-2", COCO)
    sound = trial_files(shutil.copytree("out", "sound"))
    damage(Path("out/cma/f101_d02_i002", file))
    for command in ("summary", "report", "export"):
        assert f"f101_d02_i002 is damaged: {file}" in refused(command, "out")
    cli("merge out sound -o first"), cli("merge sound -o", Path(shutil.copytree("out", "second")))
    assert trial_files("first") == trial_files("second") == sound
    Path("out/cma/f101_d02_i002/notes.txt").write_text("mine")
    assert "f101_d02_i002 is damaged" in cli("run -a cma -i 1-2", COCO).err
    assert trial_files("out") == sound | {"cma/f101_d02_i002/notes.txt": b"mine"}


def test_only_our_own_files_are_replaced(cli, refused):
    cli("run -a cma -i 1", BOWL), cli("run -a lra -i 1", BOWL, "-o other")
    cli("report out -o page --pdf")
    Path("page/figures/mine.txt").write_text("mine")
    cli("report out -o page")
    assert Path("page/figures/mine.txt").exists() and not list(Path("page").rglob("*.pdf"))
    assert "another study" in refused("report other -o page")
    (
        cli("run -a cma -i 1", COCO, "-o coco"),
        cli("export coco -o a.zip"),
        cli("export coco -o a.zip"),
    )
    shutil.make_archive("thesis", "zip", "page")
    assert "no export of ours" in refused("export coco -o thesis.zip")


def test_reading_a_folder_runs_none_of_its_code(cli):
    write(mine=f"open({str(Path('ran').absolute())!r}, 'w').close()\ndef solve(p, b, s): pass")
    cli("run -a mine.py:solve -i 1", COCO)
    Path("ran").unlink()
    for command in ("summary out", "export out", "merge out -o new", "report out --front-page"):
        cli(command)
    assert not Path("ran").exists() and list(Path("new/_source").rglob("mine.py"))

"""The released commits, and their files as git has them."""

import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def run(*command, cwd=ROOT, **options):
    """Returns what the command printed, which a failure shows."""
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=1800, **options)
    assert done.returncode == 0, f"{Path(command[0]).name} failed:\n{done.stdout}\n{done.stderr}"
    return done.stdout


def released_commits():
    lines = Path(__file__).with_name("releases.txt").read_text().splitlines()
    commits = [commit for line in lines if (commit := line.partition("#")[0].strip())]
    # pytest would skip every test.
    assert commits, "releases.txt names no commit"
    return commits


def extract(commit, folder):
    """The files get the commit's date, so Cargo does not build them twice."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    archive = folder.with_suffix(".tar")
    run("git", "archive", "--output", archive, commit)
    run("tar", "-xf", archive, "-C", folder)
    archive.unlink()

"""A saved fit is whole, or says that it is not."""

import itertools
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.output.digest import Digest
from spikeslab.regression.output.folder import save_fit

DIABETES = str(Path(__file__).parents[2] / "examples/diabetes.csv")
FORMAT_2 = Path(__file__).parent / "format_2"
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")]
FILES = {"fit.json", "draws.nc", "summary.csv", "report.html"}


@pytest.fixture(scope="module")
def fits():
    """The second has no credible sets, so that saving it must also remove a file."""
    old, new = (ss.fit(DIABETES, "y", draws=2000, seed=seed) for seed in (0, 1))
    return old, replace(new, correlations=None)


@pytest.fixture
def folder(fits, tmp_path):
    fits[0].save(tmp_path / "fit")
    return tmp_path / "fit"


def which(folder, fits):
    """The number of the fit that the folder holds, by its manifest and by its draws alike."""
    loaded = ss.load_fit(folder)
    fit = fits[loaded.sampling["seed"]]
    assert (loaded.beta != fit.beta).nnz == 0
    return loaded.sampling["seed"]


def listed(folder):
    return {path.name for path in folder.iterdir()}


def killed_at(operation, action):
    """Run `action` in a child that is killed just before that file operation. False if it ended."""
    if pid := os.fork():
        status = os.waitpid(pid, 0)[1]
        assert os.waitstatus_to_exitcode(status) in (0, -signal.SIGKILL)
        return os.WIFSIGNALED(status)
    seen = itertools.count()

    def hook(event, arguments):
        on_files = event == "open" or event.startswith(("os.", "shutil.", "fcntl."))
        if on_files and event != "os.kill" and next(seen) == operation:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        sys.addaudithook(hook)
        action()
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
@pytest.mark.parametrize("first", [False, True], ids=["over a fit", "in a new folder"])
def test_a_kill_at_every_file_operation(fits, folder, tmp_path, first, monkeypatch):
    digest, outcomes = Digest.of(fits[1]), []
    monkeypatch.setattr("spikeslab.regression.output.page.render", lambda *_: "a page")
    for operation in itertools.count():
        target = tmp_path / str(operation)
        if not first:
            shutil.copytree(folder, target)
        if not killed_at(operation, lambda target=target: save_fit(fits[1], target, digest)):
            break
        try:
            outcomes.append(which(target, fits))
        except FileNotFoundError:
            assert first
            outcomes.append(0)
        save_fit(fits[1], target, digest)
        assert (listed(target), which(target, fits)) == (FILES, 1)
    assert outcomes == sorted(outcomes)
    assert min(outcomes.count(0), outcomes.count(1)) > 5


@pytest.mark.parametrize("stop", [KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("step", ["rename", "unlink", "replace"])
def test_ctrl_c_leaves_the_visible_files_of_one_fit(fits, folder, step, stop, monkeypatch):
    original = getattr(Path, step)

    def then_stop(*arguments, **options):
        monkeypatch.setattr(Path, step, original)
        original(*arguments, **options)
        raise stop

    before = {name: (folder / name).read_bytes() for name in FILES}
    monkeypatch.setattr(Path, step, then_stop)
    with pytest.raises(stop):
        fits[1].save(folder)
    assert (listed(folder), which(folder, fits)) == (FILES, 1)
    assert all((folder / name).read_bytes() != old for name, old in before.items())


@pytest.mark.parametrize(("emptied", "removed"), [({"fit.json"}, {"draws.nc"}), (FILES, set())])
def test_a_damaged_fit_can_be_saved_over_as_its_error_says(fits, folder, emptied, removed):
    for name in emptied:
        (folder / name).write_bytes(b"")
    for name in removed:
        (folder / name).unlink()
    with pytest.raises(ValueError, match=r"damaged .*; fit it again$"):
        ss.load_fit(folder)
    fits[1].save(folder)
    assert (listed(folder), which(folder, fits)) == (FILES, 1)


def test_writers_and_readers_may_race(fits, tmp_path):
    folder, digests = tmp_path / "fit", list(map(Digest.of, fits))

    def write_and_read(turn):
        save_fit(fits[turn % 2], folder, digests[turn % 2])
        return which(folder, fits)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write_and_read, range(24)))
    assert listed(folder) == FILES | ({"credible_sets.csv"} if which(folder, fits) == 0 else set())


def test_what_a_killed_writer_of_format_2_left_can_be_saved_over(fits, folder):
    (scratch := folder / ".spikeslab-saving-x").mkdir()
    shutil.copy(folder / "fit.json", scratch)
    (folder / "fit.json").rename(scratch / "fit.json.old")
    fits[1].save(folder)
    assert (listed(folder), which(folder, fits)) == (FILES, 1)


def zero_some(folder, fits):
    with (folder / "draws.nc").open("r+b") as file:
        file.seek(100_000)
        file.write(bytes(2**16))


def swap(folder, fits):
    fits[1].save(folder.with_name("other"))
    shutil.copy(folder.with_name("other") / "draws.nc", folder)


def shift_a_centre(folder, fits):
    manifest = json.loads((folder / "fit.json").read_bytes())
    manifest["centres"][2] += 1
    (folder / "fit.json").write_text(json.dumps(manifest))


@pytest.mark.parametrize("damage", [zero_some, swap, shift_a_centre])
def test_damage_is_a_one_line_error(fits, folder, damage, capsys):
    damage(folder, fits)
    assert main(["predict", str(folder), DIABETES]) == 1
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert "has changed since it was saved" in printed.err


def test_another_layout_of_the_manifest_is_no_damage(fits, folder):
    manifest = json.loads((folder / "fit.json").read_bytes())
    (folder / "fit.json").write_text(json.dumps(manifest, indent=4, sort_keys=True), newline="\r\n")
    assert which(folder, fits) == 0


def test_a_folder_in_format_2_still_opens():
    expected = pd.read_csv(FORMAT_2 / "predictions.csv")
    found = ss.load_fit(FORMAT_2 / "fit").predict(pd.read_csv(DIABETES).head(len(expected)))
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_a_full_disk_keeps_the_old_fit_and_prints_the_new_results(fits, folder):
    before, command = listed(folder), "import sys, spikeslab.cli as c; sys.exit(c.main())"
    done = subprocess.run(
        [sys.executable, "-c", command, "fit", DIABETES, "--response", "y", "--out", folder],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "cannot be written (File too large)" in done.stderr.splitlines()[-1]
    assert "bmi" in done.stdout
    assert (listed(folder), which(folder, fits)) == (before, 0)


@pytest.mark.parametrize(
    "name", ["~$summary.csv", ".~lock.summary.csv#", ".DS_Store", "._fit.json"]
)
def test_what_other_programs_leave_is_tolerated_and_kept(fits, folder, name):
    (folder / name).touch()
    fits[1].save(folder)
    assert (listed(folder), which(folder, fits)) == (FILES | {name}, 1)

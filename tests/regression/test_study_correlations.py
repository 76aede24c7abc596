"""R is read in each of its formats, and with the signs of the right alleles."""

import numpy as np
import pandas as pd
import pytest
from regression.study_files import (
    NAMES,
    PLACES,
    D,
    R,
    Z,
    assert_right,
    panel,
    saved,
    study,
    write_bim,
)

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.families.registry import FAMILIES
from spikeslab.regression.sources.summary.inputs import read_statistics
from spikeslab.regression.sources.summary_source import SummarySource


@pytest.fixture
def bim(tmp_path):
    return write_bim(tmp_path / "a.bim")


@pytest.fixture(scope="module")
def locus():
    """t for A in 2,000 people, and R of A. A is the major allele of every fifth variant."""
    rng, d = np.random.default_rng(1), 30
    root, major = np.linalg.cholesky(0.9 ** abs(np.c_[:d] - np.r_[:d])), np.arange(d) % 5 == 0
    G = np.sum(rng.normal(size=(2, 2000, d)) @ root.T > np.where(major, -0.4, 0.5), axis=0)
    r = np.corrcoef(G.T, 0.35 * G[:, 10] + rng.normal(size=2000))
    table = pd.DataFrame({"ID": [f"rs{j}" for j in range(d)], "A1": "A", "N": 2000})
    table["t"] = r[-1, :-1] * np.sqrt(1998 / (1 - r[-1, :-1] ** 2))
    bim = panel(id=table.ID, bp=np.arange(1, d + 1))
    return table, r[:-1, :-1], np.where(major, -1, 1), bim


def notes_of(read):
    return SummarySource(read, FAMILIES["gaussian"], None, None, False).reduced.notes


@pytest.mark.parametrize(
    ("file", "flag"), [("a.unphased.vcor1.bin", "ref-based`"), ("a.ld.bin", "--keep-allele-order`")]
)
@pytest.mark.parametrize("clue", ["A1", "frequency"])
def test_an_r_of_the_minor_alleles_is_mended_with_a_warning(locus, file, flag, clue, tmp_path):
    table, right, minor, bim = locus
    t = table.t
    if clue == "A1":
        table = table.assign(A1=np.where(minor > 0, "A", "G"), t=t * minor)
    elif clue:
        table = table.assign(A1_FREQ=0.5 - 0.2 * minor)
    assert not notes_of(read_statistics(table, right, None, bim))
    (right * np.outer(minor, minor)).tofile(tmp_path / file)
    read = read_statistics(table, tmp_path / file, None, bim)
    assert [note.endswith(flag) for note in notes_of(read)] == [True]
    np.testing.assert_allclose(read.R.block(slice(None)), right)
    np.testing.assert_allclose(read.z, t)  # so the coefficients are those of the .bim's alleles


def test_wrong_signs_that_no_file_explains_are_never_taken_in_silence(locus):
    table, right, minor, bim = locus
    with pytest.raises(ValueError, match=r"different alleles: make R with .*ref-based"):
        read_statistics(table, right * np.outer(minor, minor), None, bim)
    # Here z has both signs. The wrong ones pass for many effects, and no one looks flipped.
    turn = np.resize([1, -1], len(table))
    table = table.assign(A1=np.where(turn > 0, "A", "G"), t=table.t * turn)
    notes = notes_of(read_statistics(table, right * np.outer(minor, minor), None, bim))
    assert "other sign for 'rs0', 'rs5', 'rs10'" in notes[0] and "--keep-allele-order" in notes[0]


def test_an_r_of_the_ref_alleles_is_found_without_a_bim(locus):
    table, right, minor, _ = locus
    table = table.assign(REF="G", A1=np.where(minor > 0, "A", "G"), t=table.t * minor)
    read = read_statistics(table, right)
    np.testing.assert_allclose(read.R.block(slice(None)), right * np.outer(minor, minor))
    assert "R counts the REF alleles" in read.notes[0]


def test_plink_2s_files_name_the_rows_of_r(tmp_path):
    R[::-1, ::-1].tofile(path := tmp_path / "a.unphased.vcor1.bin")
    (tmp_path / f"{path.name}.vars").write_text("\n".join(NAMES[::-1]))
    lines = [f"1\t{at}\t{name}\tG\tA" for name, at in zip(NAMES, PLACES, strict=True)]
    head = ["##contig=<ID=1,length=9>"] * 200 + ["#CHROM\tPOS\tID\tREF\tALT", "1\t5\t.\tC\tT"]
    (pvar := tmp_path / "a.pvar").write_text("\n".join(head + lines))
    assert_right(read := read_statistics(study(), path, None, pvar))
    np.testing.assert_array_equal(read.R.order, np.arange(D)[::-1])


def test_the_other_strand_is_matched_and_other_alleles_are_not(bim):
    alleles = {"A1": [*"TCAAAA"], "A2": [*"CTCGGG"]}
    read = read_statistics(pd.DataFrame({"SNP": NAMES, "z": Z} | alleles), R, 5000, bim)
    np.testing.assert_array_equal(read.z, np.delete(Z * [1, -1, 1, 1, 1, 1], 2))
    assert "STRONG" in read.notes[0] and "whose alleles do not match R's: 'rs2'" in read.notes[0]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("R.npy", lambda path: np.save(path, R)),
        ("R.npz", lambda path: np.savez_compressed(path, ld=R, names=NAMES)),
        ("R.ld.bin", R.tofile),
        ("R.ld.bin", R.astype("<f4").tofile),
        ("R.ld", lambda path: np.savetxt(path, R, delimiter="\t")),
    ],
)
def test_r_is_read_in_each_format(name, write, bim, tmp_path):
    write(tmp_path / name)
    read = read_statistics(pd.Series(Z, NAMES)[::-1], tmp_path / name, 5000, bim)
    np.testing.assert_allclose(read.R.block(slice(None)), R[::-1, ::-1], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("R.npy", lambda path: np.save(path, R.astype(object)), "never loaded"),
        ("R.npz", lambda path: np.savez(path, R.astype(object)), "never loaded"),
        ("R.npz", lambda path: np.savez(path, R, R), "one dense square matrix"),
        ("R.ld.bin", R[np.tril_indices(D)].tofile, "cut short, or a triangle"),
        ("R.unphased.vcor2.bin", (R**2).tofile, "holds r²"),
        ("R.ld.bin", R[1:, 1:].tofile, "6 variants and R has 5 rows"),
    ],
)
def test_a_bad_matrix_is_refused(name, write, message, bim, tmp_path):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=message):
        read_statistics(Z, tmp_path / name, 5000, bim)


def test_the_command_needs_no_n_and_saves_what_it_learned(bim, tmp_path, capsys):
    z = saved(study("a.glm.linear"), tmp_path / "z")
    np.save(matrix := tmp_path / "R.npy", R)
    options = ["--variants", str(bim), "--panel-size", "100", "--statistic", "score"]
    assert main(["fit-summary", str(z), str(matrix), *options, "--out", str(tmp_path / "f")]) == 0
    assert "z was read as score statistics (as given)" in capsys.readouterr().out
    fit = ss.load_fit(tmp_path / "f")
    assert list(fit.credible_sets().terms) == [("rs2",)]
    assert fit.disagreement.inflation == pytest.approx(1 + 49 / 100, rel=0.05)

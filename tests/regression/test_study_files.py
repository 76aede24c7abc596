"""The files of PLINK, REGENIE and the GWAS Catalog, and R in binary formats."""

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.sources.summary.inputs import read_statistics

D = 6
NAMES, PLACES = [f"rs{j}" for j in range(D)], 1000 * np.arange(1, D + 1)
R = 0.6 ** np.abs(np.c_[:D] - np.r_[:D])
Z = 7 * R[2] + [0.3, -0.2, 0, 0.1, 0.4, -0.3]
# The study counts the other allele of every second variant.
SIGN = np.resize([1, -1], D)
A1, A2 = np.where(SIGN > 0, "A", "G"), np.where(SIGN > 0, "G", "A")
BETA, SE = 0.02 * SIGN * Z, np.full(D, 0.02)
PLINK1 = {"CHR": 1, "SNP": NAMES, "BP": PLACES, "A1": A1, "TEST": "ADD", "NMISS": 5000}
PLINK2 = {"#CHROM": 1, "POS": PLACES, "ID": NAMES, "REF": "G", "ALT": "A", "A1": A1, "TEST": "ADD"}
CATALOG = {"chromosome": 1, "base_pair_location": PLACES, "effect_allele": A1, "other_allele": A2}
TABLES = {
    "a.assoc.linear": ("t", PLINK1 | {"BETA": BETA, "STAT": BETA / SE, "P": 0.5}),
    "a.assoc.logistic": ("logistic", PLINK1 | {"OR": np.exp(BETA), "STAT": BETA / SE}),
    "a.glm.linear": ("t", PLINK2 | {"OBS_CT": 5000, "BETA": BETA, "SE": SE, "T_STAT": BETA / SE}),
    "a.glm.logistic.hybrid": (
        "logistic",
        PLINK2 | {"OBS_CT": 5000, "OR": np.exp(BETA), "LOG(OR)_SE": SE, "Z_STAT": BETA / SE},
    ),
    "a.regenie": (
        "score",
        {"CHROM": 1, "GENPOS": PLACES, "ID": NAMES, "ALLELE0": A2, "ALLELE1": A1, "N": 5000}
        | {"TEST": "ADD", "BETA": BETA, "SE": SE, "CHISQ": Z**2, "LOG10P": 1, "EXTRA": "NA"},
    ),
    "beta.tsv": (None, CATALOG | {"beta": BETA, "standard_error": SE, "rsid": NAMES, "n": 5000}),
    "no_names.tsv": (
        "logistic",
        CATALOG | {"odds_ratio": np.exp(BETA), "standard_error": SE, "rsid": "#NA", "n": 5000},
    ),
}


@pytest.fixture
def bim(tmp_path):
    lines = (f"1\t{name}\t0\t{at}\tA\tG\n" for name, at in zip(NAMES, PLACES, strict=True))
    (path := tmp_path / "a.bim").write_text("".join(lines))
    return path


@pytest.mark.parametrize("name", TABLES)
def test_each_format_gives_the_aligned_z_its_kind_and_n(name, bim, tmp_path):
    kind, table = TABLES[name][0], pd.DataFrame(TABLES[name][1])
    if "A1" in table:  # a row for a covariate after each variant's
        table = pd.concat([table, table.assign(TEST="age", A1="A")]).sort_index(kind="stable")
    text = table.to_string(index=False) if ".assoc" in name else table.to_csv(sep="\t", index=False)
    (tmp_path / name).write_text(text.replace("\t", " ") if "regenie" in name else text)
    read = read_statistics(tmp_path / name, R, variants=bim)
    np.testing.assert_allclose(read.z, Z, rtol=1e-4)
    assert (read.names, read.statistic, set(read.n), read.notes) == (NAMES, kind, {5000}, [])
    assert read.remarks == ["aligned the alleles to R's, which flipped 3"]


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
        ("R.ld.bin", R[1:, 1:].tofile, "6 variants and R has 5 rows"),
    ],
)
def test_a_bad_matrix_is_refused(name, write, message, bim, tmp_path):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=message):
        read_statistics(Z, tmp_path / name, 5000, bim)


def test_the_command_needs_no_n_and_saves_what_it_learned(bim, tmp_path, capsys):
    pd.DataFrame(TABLES["a.glm.linear"][1]).to_csv(z := tmp_path / "z", sep="\t", index=False)
    np.save(matrix := tmp_path / "R.npy", R)
    options = ["--variants", str(bim), "--panel-size", "100", "--statistic", "score"]
    assert main(["fit-summary", str(z), str(matrix), *options, "--out", str(tmp_path / "f")]) == 0
    assert "z was read as score statistics (as given)" in capsys.readouterr().out
    fit = ss.load_fit(tmp_path / "f")
    assert list(fit.credible_sets().terms) == [("rs2",)]
    assert fit.disagreement.inflation == pytest.approx(1 + 49 / 100, rel=0.05)

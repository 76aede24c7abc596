"""A study's files are read as their makers define them, and R in each of its formats."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.families.registry import FAMILIES
from spikeslab.regression.sources.summary.formats import FORMATS
from spikeslab.regression.sources.summary.inputs import read_statistics
from spikeslab.regression.sources.summary_source import SummarySource

D = 6
NAMES, PLACES = [f"rs{j}" for j in range(D)], 1000 * np.arange(1, D + 1)
R = 0.6 ** np.abs(np.c_[:D] - np.r_[:D])
Z = 7 * R[2] + [0.3, -0.2, 0, 0.1, 0.4, -0.3]
# The study counts the other allele of every second variant.
SIGN = np.resize([1, -1], D)
COUNTED, OTHER = np.where(SIGN > 0, "A", "G"), np.where(SIGN > 0, "G", "A")
CELLS = {"chr": 1, "pos": PLACES, "id": NAMES, "counted": COUNTED, "other": OTHER, "n": 5000}
CELLS |= {"z": SIGN * Z, "beta": 0.02 * SIGN * Z, "or": np.exp(0.02 * SIGN * Z), "se": 0.02}
CELLS |= {"chisq": Z**2, "score": 50 * SIGN * Z, "half": 2500, "x": 0.25}
# Each program's header, the kind of its statistic, and what its columns hold.
TABLES = {
    "a.assoc.linear": (
        ("PLINK 1.9", "A1", "t"),
        "CHR SNP BP A1 TEST NMISS BETA STAT P",
        "chr id pos counted ADD n beta z x",
    ),
    "a.assoc.logistic": (
        ("PLINK 1.9", "A1", "logistic"),
        "CHR SNP BP A1 TEST NMISS OR STAT P",
        "chr id pos counted ADD n or z x",
    ),
    "a.assoc": (
        ("PLINK 1.9", "A1", "score"),
        "CHR SNP BP A1 F_A F_U A2 CHISQ P OR",
        "chr id pos counted x x other chisq x or",
    ),
    "a.glm.linear": (
        ("PLINK 2", "A1", "t"),
        "#CHROM POS ID REF ALT A1 TEST OBS_CT BETA SE T_STAT P",
        "chr pos id G A counted ADD n beta se z x",
    ),
    "a.glm.logistic.hybrid": (
        ("PLINK 2", "A1", "logistic"),
        "#CHROM POS ID REF ALT A1 OMITTED TEST OBS_CT OR LOG(OR)_SE Z_STAT",
        "chr pos id G A counted other ADD n or se z",
    ),
    "a.regenie": (
        ("REGENIE", "ALLELE1", "score"),
        "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P EXTRA",
        "chr pos id other counted x n ADD beta se chisq x NA",
    ),
    "saige": (
        ("SAIGE", "Allele2", "score"),
        "CHR POS MarkerID Allele1 Allele2 AF_Allele2 BETA SE Tstat var p.value N_case N_ctrl",
        "chr pos id other counted x beta se score x x half half",
    ),
    "bolt": (
        ("BOLT-LMM", "ALLELE1", "score"),
        "SNP CHR BP GENPOS ALLELE1 ALLELE0 A1FREQ F_MISS BETA SE P_BOLT_LMM_INF",
        ". chr pos x counted other x x beta se x",
    ),
    "metal_by_size": (
        ("METAL", "Allele1", None),
        "MarkerName Allele1 Allele2 Weight Zscore P-value Direction",
        "id counted other n z x +-",
    ),
    "metal_by_error": (
        ("METAL", "Allele1", None),
        "MarkerName Allele1 Allele2 Effect StdErr P-value Direction",
        "id counted other beta se x +-",
    ),
    "a.fastGWA": (
        ("GCTA", "A1", None),
        "CHR SNP POS A1 A2 N AF1 BETA SE P",
        "chr id pos counted other n x beta se x",
    ),
    "binary.fastGWA": (
        ("GCTA's fastGWA-GLMM", "A1", "score"),
        "CHR SNP POS A1 A2 N AF1 T SE_T P_noSPA BETA SE P CONVERGE",
        "chr id pos counted other n x score 50 x beta se x 1",
    ),
    "a.mlma": (
        ("GCTA", "A1", None),
        "Chr SNP bp A1 A2 Freq b se p",
        "chr id pos counted other x beta se x",
    ),
    "beta.tsv": (
        ("GWAS-SSF", "effect_allele", None),
        "chromosome base_pair_location effect_allele other_allele beta standard_error rsid n",
        "chr pos counted other beta se id n",
    ),
    "no_names.tsv": (
        ("GWAS-SSF", "effect_allele", "logistic"),
        "chromosome base_pair_location effect_allele other_allele odds_ratio standard_error rsid n",
        "chr pos counted other or se #NA n",
    ),
}


def study(name="beta.tsv"):
    pairs = zip(*map(str.split, TABLES[name][1:]), strict=True)
    return pd.DataFrame({title: CELLS.get(cell, cell) for title, cell in pairs})


def saved(table, path, sep="\t"):
    table.to_csv(path, sep=sep, index=False, na_rep="NA")
    return path


def panel(**changes):
    return pd.DataFrame({"c": 1, "id": NAMES, "cm": 0, "bp": PLACES, "a": "A", "b": "G"} | changes)


def assert_right(read, names=NAMES):
    np.testing.assert_allclose(read.z, Z, rtol=1e-4)
    assert (read.names, read.notes) == (names, [])


@pytest.fixture
def bim(tmp_path):
    lines = (f"1\t{name}\t0\t{at}\tA\tG\n" for name, at in zip(NAMES, PLACES, strict=True))
    (path := tmp_path / "a.bim").write_text("".join(lines))
    return path


@pytest.mark.parametrize("name", TABLES)
def test_each_format_gives_the_aligned_z_its_kind_and_n(name, bim, tmp_path):
    (title, allele, kind), table = TABLES[name][0], study(name)
    n = None if {"n", "half"} & set(TABLES[name][2].split()) else 5000
    if "TEST" in table:  # a row for a covariate after each variant's
        table = pd.concat([table, table.assign(TEST="age")]).sort_index(kind="stable")
    path = saved(table, tmp_path / name, " " if "regenie" in name else "\t")
    if ".assoc" in name:
        path.write_text(table.to_string(index=False))
    frame = pd.read_csv(path, sep=r"\s+")
    for source in (path, table, frame, frame.set_index(list(frame)[:2]), pa.table(frame)):
        assert_right(read := read_statistics(source, R, n, bim))
        assert (read.statistic, set(read.n)) == (kind, {5000})
        assert read.remarks == [
            f"z has the format of {title}, and counts the allele in '{allele}'",
            "aligned the alleles to R's, which flipped 3",
        ]


def test_each_format_has_a_source_and_a_case_here():
    tried = {expected[0] for expected, _, _ in TABLES.values()} | {"PLINK 1.9's .qassoc"}
    assert {x.title for x in FORMATS if x.source} == {x.title for x in FORMATS if x.title} == tried


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"Allele1": "A", "Allele2": "G"}, "all the coefficients.*Rename the one"),
        ({"NMISS": 5000, "R2": 0.1}, "any coefficient.*names no allele.*--linear"),
    ],
)
def test_an_allele_that_the_format_leaves_open_gets_a_warning(columns, doubt, bim):
    table = pd.DataFrame({"SNP": NAMES, "T": Z} | columns)
    assert pd.Series(read_statistics(table, R, 5000, bim).notes).str.match(doubt).tolist() == [True]
    assert not read_statistics(table, R, 5000).notes  # the signs are then z's own


def test_a_column_that_is_all_missing_is_absent(bim, tmp_path):
    table = study().assign(odds_ratio=np.nan, z="#NA", TEST=np.nan, n=np.nan, variant_id=np.nan)
    for source in (table, saved(table, tmp_path / "z")):
        assert_right(read := read_statistics(source, R, 5000, bim))
        assert read.statistic is None
        with pytest.raises(ValueError, match="n is needed"):
            read_statistics(source, R, None, bim)


@pytest.mark.parametrize(
    "tests", [["REC"], ["DOM", "age"], ["DOMDEV", "ADD"], ["ADDxage", "ADD"], ["ADD-INT_SNP"]]
)
def test_a_test_that_is_not_additive_is_refused_by_name(tests, bim):
    table = pd.concat([study("a.glm.linear").assign(TEST=test) for test in tests])
    with pytest.raises(ValueError, match=f"'{tests[0]}'.*additive model"):
        read_statistics(table, R, None, bim)


@pytest.mark.parametrize("sep", " \t,")
@pytest.mark.parametrize("mark", ";|,")
def test_a_mark_inside_a_name_is_no_separator(sep, mark, tmp_path):
    names = [f"{name}{mark}rs9{name}" for name in NAMES]
    path = saved(study("a.regenie").assign(ID=names), tmp_path / "z", sep)
    assert_right(read_statistics(path, R, None, panel(id=names)), names)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ",", "index": False},
        {"sep": " ", "index_label": False, "quoting": 2},
        {"encoding": "utf-16", "lineterminator": "\r\n"},
    ],
)
@pytest.mark.parametrize("comment", ["rsid, beta or z", "two\nlines"])
def test_a_table_as_r_or_a_spreadsheet_saves_it(options, comment, tmp_path):
    table = study().rename(columns={"effect_allele": "Effect Allele"})
    table.insert(0, "comment on SNP effect", [comment, *"-----"])
    table.to_csv(tmp_path / "z", **options)
    assert_right(read_statistics(tmp_path / "z", R, None, panel()))


@pytest.mark.parametrize(
    ("in_z", "in_bim"),
    [(23, "X"), ("chrX", 23), (25, "MT"), ("CHR01", 1), (1.0, "chr1"), (23, "PAR1"), (25, 26)],
)
def test_chromosomes_match_however_they_are_spelt(in_z, in_bim):
    table = study("no_names.tsv").assign(chromosome=in_z)
    assert_right(read_statistics(table, R, None, panel(c=in_bim)))
    with pytest.raises(ValueError, match="R has none of those"):
        read_statistics(table, R, None, panel(c=2))


def test_places_and_alleles_match_what_names_do_not():
    table = study().assign(rsid=["#NA", ".", "rs2", "rs2", "renamed", "rs5"])
    third_allele = table.iloc[[5, 0]].assign(effect_allele="T", beta=0.0)
    assert_right(read_statistics(pd.concat([third_allele, table, table[:1]]), R, None, panel()))
    read = read_statistics(study(), R, None, panel(id=[".", ".", "twice", "twice", "rs4", "rs5"]))
    assert_right(read, ["1:1000", "1:2000", "1:3000:G:A", "1:4000:G:A", "rs4", "rs5"])
    numbered = study()[::-1].assign(rsid=range(1, D + 1))
    assert read_statistics(numbered, R, None, panel()).names == NAMES[::-1]
    by_name = study("metal_by_size").assign(MarkerName=[f"chr1:{at}:G:A" for at in PLACES])
    assert_right(read_statistics(by_name, R, None, panel()))


def test_two_variants_of_one_site_and_name_are_told_apart():
    sites = {"id": ["rs0", *NAMES[:5]], "bp": [1000, *PLACES[:5]], "a": [*"TAAAAA"]}
    table = study().assign(rsid=sites["id"], base_pair_location=sites["bp"])
    table.loc[0, "effect_allele"] = "T"
    assert_right(
        read_statistics(table, R, None, panel(**sites)), ["1:1000:G:T", "1:1000:G:A", *NAMES[1:5]]
    )


def test_rows_that_nothing_tells_apart_are_left_out():
    read = read_statistics(pd.concat([study(), study()[2:3].assign(beta=0.1)]), R, None, panel())
    assert "rs2" not in read.names and "STRONG" in read.notes[0] and "apart" in read.notes[0]
    with pytest.raises(ValueError, match="several rows for each of 'rs0'"):
        read_statistics(pd.concat([study(), study().assign(beta=0.1)]), R, None, panel())


def test_places_of_another_build_match_nothing():
    table = study().assign(base_pair_location=PLACES - 1000 + 10**6 * (PLACES < 2000))
    table.loc[5, ["rsid", "base_pair_location"]] = "rs77", 6000
    assert read_statistics(table, R, None, panel()).names == NAMES[:5]


def genome(rows, *faults):
    """A study's text, with the locus in its middle, and a strong variant just before that."""
    lines = study().assign(chromosome=2).to_csv(sep="\t", index=False).splitlines()
    far = [f"1\t{k}\tA\tG\t0.5\t0.02\trs{100 + k}\t5000" for k in range(rows)]
    beside = "2\t500\tA\tG\t0.2\t0.02\tbeside\t5000"
    return "\n".join([lines[0], *far, *faults, beside, *lines[1:], *far]).encode("latin-1")


@pytest.mark.parametrize("rows", [3, 30_000])
@pytest.mark.parametrize("codec", [None, "gzip", "zstd"])
def test_a_fault_in_a_row_that_is_not_used_costs_nothing(rows, codec, tmp_path):
    faults = ["2\t700", "2\t8\tA\tG\tx\tinf\t\xe9\t-1", '2\tx\t"A' + "\t1" * 9, ""]
    with pa.output_stream(path := tmp_path / "z", compression=codec) as file:
        file.write(genome(rows, *faults))
    for variants in (panel(c=2), NAMES):
        read = read_statistics(path, R * np.outer(SIGN, SIGN), None, variants)
        np.testing.assert_allclose(abs(read.z), Z)
        assert read.names == NAMES and "'beside' has z = 10.0" in read.notes[0]
        assert "more variants than R" in read.remarks[-1]


def test_a_neighbour_is_seen_in_the_block_before_the_locus(tmp_path):
    padding = [f"2\t600\tA\tG\t0\t1\t{'x' * 2000}\t5000"] * 520
    text = genome(6000).replace(b"beside\t5000", "\n".join(["beside\t5000", *padding]).encode())
    (tmp_path / "z").write_bytes(text)
    assert "'beside' has z" in read_statistics(tmp_path / "z", np.eye(D), None, NAMES).notes[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.replace(b"\t0.02\trs3\t", b"\t2%\trs3\t"), "line 6006: '2%' is not a number"),
        (lambda x: x.replace(b"\t0.02\trs3\t", b"\trs3\t"), "line 6006 has 7 cells"),
        (lambda x: gzip.compress(x)[:-500], "cut short"),
        (lambda x: x.replace(b"\n2\t", b"\n3\t").replace(b"rs", b"xrs"), "none of 'rs0'.*build"),
    ],
)
def test_a_fault_that_matters_is_named(spoil, message, tmp_path):
    (tmp_path / "z").write_bytes(spoil(genome(6000)))
    with pytest.raises(ValueError, match=message):
        read_statistics(tmp_path / "z", R, None, panel(c=2))


def test_memory_does_not_grow_with_the_file(tmp_path):
    peaks = []
    for rows in (50_000, 200_000):
        (tmp_path / "z").write_bytes(genome(rows))
        tracemalloc.start()
        read_statistics(tmp_path / "z", R, None, panel(c=2))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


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

"""A study's tables are read as their makers define them."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from regression.study_files import (
    NAMES,
    PLACES,
    SIGN,
    TABLES,
    D,
    R,
    Z,
    assert_right,
    panel,
    saved,
    study,
    write_bim,
)

from spikeslab.regression.sources.summary.formats import FORMATS
from spikeslab.regression.sources.summary.inputs import read_statistics


@pytest.fixture
def bim(tmp_path):
    return write_bim(tmp_path / "a.bim")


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

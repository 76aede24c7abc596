"""One small study, as each program would write it."""

import numpy as np
import pandas as pd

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


def write_bim(path):
    lines = (f"1\t{name}\t0\t{at}\tA\tG\n" for name, at in zip(NAMES, PLACES, strict=True))
    path.write_text("".join(lines))
    return path

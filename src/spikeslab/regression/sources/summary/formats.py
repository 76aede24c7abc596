"""What the columns mean in each program's output, and how that is known.

A field lists a column's titles in lower case, the preferred first. Its default is what people
call that column in tables of their own.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Format:
    title: str
    # It is recognised by all the titles in any one of these.
    marks: tuple[str, ...]
    # Where each fact is from. A trial is a run of the program, and rests on no document.
    source: str = ""
    # What z is, where its column's title does not tell.
    kind: str | None = None
    # Codes for a missing value, beyond the usual NA, nan and ".": GWAS-SSF's, and C's.
    missing: tuple[str, ...] = ("#NA", "-nan")
    # Further spellings of chromosomes, beyond those of `places.py`.
    chromosomes: tuple[tuple[str, str], ...] = ()
    # Why the allele that z counts is not known, and what to do.
    doubt: str = ""

    name: str = (
        "term name variable snp rsid rsids id variant variant_id rs_id markername markerid snpid "
        "hm_rsid #id"
    )
    chromosome: str = "chr #chrom chrom chromosome #chr x.chrom"
    position: str = "bp pos base_pair_location position genpos"
    # The allele that z counts. The other is the first of `other` to differ from it.
    effect: str = "effect_allele ea a1 allele1 alt"
    other: str = "other_allele nea omitted ax a2 allele0 allele2 ref alt a1 allele1"
    frequency: str = "effect_allele_frequency eaf a1_freq a1freq freq"  # of the effect allele
    z: str = "z t zscore z_score t_stat z_stat stat"
    # Without z: the estimate's sign times the root of `square`, or the estimate over its error.
    estimate: str = "beta b effect estimate coef log_odds"
    ratio: str = "or odds_ratio hazard_ratio"
    square: str = "chisq"
    error: str = "se standard_error log(or)_se stderr sebeta std_err"
    size: str = "n obs_ct nmiss sample_size"  # a+b is the sum of two columns
    test: str = "test"


FORMATS = (
    Format(
        "PLINK 2",
        ("id a1 obs_ct",),
        "allele, statistic, size: chrchang/plink-ng, 2.0/plink2_help.cc, under --glm",
        effect="a1",
    ),
    Format(
        "PLINK 1.9",
        ("snp a1 nmiss stat", "snp a1 f_a f_u chisq"),
        "allele, statistic, size: a trial of --linear, --logistic and --assoc in 1.90b6.26",
        effect="a1",
    ),
    Format(
        "PLINK 1.9's .qassoc",
        ("snp nmiss r2 t",),
        "allele, statistic, size: a trial of 1.90b6.26, with and without --keep-allele-order",
        doubt="a .qassoc names no allele, and counts the minor one unless PLINK was given "
        "--keep-allele-order. Run `plink --bfile STUDY --linear`, which names it",
    ),
    Format(
        "REGENIE",
        ("genpos allele0 allele1 log10p",),
        "allele, size, TEST: rgcgithub/regenie, options.md; statistic: its overview.md",
        kind="score",
        effect="allele1",
    ),
    Format(
        "BOLT-LMM",
        ("allele1 allele0 p_bolt_lmm_inf", "allele1 allele0 p_bolt_lmm"),
        "allele, titles: a trial of 2.4.0, beside PLINK on the same people; statistic: assumed",
        kind="score",
        effect="allele1",
        position="bp",  # its GENPOS is a genetic distance
    ),
    Format(
        "METAL",
        ("markername allele1 allele2 zscore", "markername allele1 allele2 effect stderr"),
        "allele, statistic, size: statgen/METAL, metal/Main.cpp, in the .info file that it writes",
        effect="allele1",
        frequency="freq1",
        size="n weight",
    ),
    Format(
        "SAIGE",
        ("allele2 af_allele2", "allele2 ac_allele2", "allele2 tstat", "markerid allele2 p.value"),
        "allele, statistic, size: saigegit/SAIGE-doc, single_step2.md; "
        "size for survival times: saigegit/SAIGE, src/Main.cpp",
        kind="score",
        effect="allele2",
        frequency="af_allele2",
        size="n n_case+n_ctrl n_event+n_censor",
    ),
    Format(
        "GCTA's fastGWA-GLMM",
        ("a1 t se_t",),
        "titles: jianyangqt/gcta, src/FastFAM.cpp; allele, statistic: inferred from that code",
        kind="score",
        effect="a1",
        frequency="af1",
        z="",  # its T is a score that has not been divided by its error
    ),
    Format(
        "GCTA",
        ("snp a1 a2 af1 beta se", "snp a1 a2 freq b se"),
        "titles: jianyangqt/gcta, src/FastFAM.cpp, main/mlm_assoc.cpp, and main/joint_meta.cpp "
        "for .ma; allele: inferred from that code",
        effect="a1",
        frequency="af1 freq",
    ),
    Format(
        "GWAS-SSF",
        ("chromosome base_pair_location effect_allele other_allele",),
        "allele, statistic, size, #NA, chromosomes: EBISPOT/gwas-summary-statistics-standard, "
        "gwas-ssf_v1.0.2.tex",
        chromosomes=(("25", "MT"),),
        effect="effect_allele",
    ),
    Format("", ("effect_allele", "ea", "a1")),
    Format(
        "",
        ("allele1 allele2",),
        doubt="its columns do not tell whether z counts Allele1, as METAL's does, or Allele2, as "
        "SAIGE's does. Rename the one that it counts to effect_allele",
    ),
    Format("", ("",)),
)

# The values of TEST. REGENIE's ADD-CONDTL has further covariates. PLINK's ADD is no marginal
# effect if its model also has a dominance or an interaction term.
ADDITIVE = ("ADD", "ADD-CONDTL")
NOT_ADDITIVE = re.compile(r"DOM|REC|HOM|HET|GENO|ADD-", re.IGNORECASE)
JOINT = re.compile(r"DOMDEV$|ADDx")

_COLUMNS = [field.name for field in fields(Format)]
_COLUMNS = _COLUMNS[_COLUMNS.index("name") :]
TITLES = {
    title
    for each in FORMATS
    for column in _COLUMNS
    for title in re.findall(r"[^ +]+", getattr(each, column))
}


def respelt(titles: Iterable[str]) -> list[str]:
    """With Effect_Allele for Effect Allele, and so on."""
    return [x.replace(" ", "_") if x.replace(" ", "_").casefold() in TITLES else x for x in titles]


def recognise(titles: Iterable[str]) -> Format:
    """The first format that has its marks among a header's `titles`."""
    present = {title.casefold() for title in titles}
    return next(x for x in FORMATS if any(present >= {*mark.split()} for mark in x.marks))

"""Write table.csv, and in spans.csv what R's `model.matrix` spans for some seeded formulas.

A span is recorded as its dimension and as the squared lengths of two random vectors' projections
on it. Two spans that differ have no chance of agreeing in those. Running this needs R.
"""

import random
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
PLAIN = [*"abcgh", "k", "flag"]
CALLS = """
    factor(k); as.factor(k); C(g); factor(a > 3); I(b > 3); I(a <= c); I(k == 2); I(k != 1);
    I(a^2); I(a * b - c); I(-a^2 / b / c + 2^-b); I(a); I((a < 2) + (b >= 4)); I(+(a > 2));
    log(a); log2(b); log10(c); log1p(a); exp(b); sqrt(c); abs(a - 3); sin(b); cos(c); pmin(a, b);
    pmax(c, 3); pmin(a > 2, b > 2); scale(a); poly(a, 2); poly(b, 2, raw=TRUE); poly(log(c), 2);
    poly(a, b, degree=2); poly(b, c); poly(a, c, degree=2, raw=TRUE); ns(c, 3); ns(b, df=2);
    ns(a, knots=c(3, 2)); bs(c); bs(a, df=4, degree=2); bs(b, knots=c(3, 3)); bs(c, degree=1)
"""
TYPED = """
    h/a; h + h:a; g/h; g/h/a; g:a; g:h; a:b; a + a:b; a*g - a; a*g - g; g*h - g; a %in% g;
    g + (a + b) %in% g; (g + h)/a; g/(a*h); a:b + a:g; k + factor(k):a; . + factor(k); .^2; .:g;
    (1 + a):b; a*1; 1*a; 1/a; a:1 + b; a + -b + b; a + b + -b; -a + b; 0 + a + 1; a - 0; 1;
    a + b - (b - a); (a + b + g)^2 - a; (a + g + h)^3; (g + h + a)^9; bs(tied, df=7);
    ns(tied, df=5); poly(a, 2, degree=3); bs(a, 3, df=6); bs(a, 5, df=4);
    bs(a, knots=c(0, 3, 9)); ns(a, knots=c(0, 3))
"""
SCRIPT = """
    library(splines)
    table <- read.csv("table.csv", stringsAsFactors = TRUE)
    probes <- as.matrix(table[c("y", "probe")])
    table$probe <- NULL
    formulas <- readLines(input <- file("stdin"))
    close(input)
    spans <- sapply(formulas, function(text) {
        X <- model.matrix(as.formula(text), table)
        found <- svd(sweep(X, 2, pmax(sqrt(colSums(X^2)), 1e-300), "/"))
        basis <- found$u[, found$d > 1e-11, drop = FALSE]
        c(rank = ncol(basis), signif(colSums(crossprod(basis, probes)^2), 10))
    })
    write.csv(data.frame(formula = colnames(spans), t(spans)), "spans.csv", row.names = FALSE)
"""


def items(text):
    return [item.strip() for item in text.split(";")]


def drawn(rng, parts, size):
    """Brackets are often left out, so that the operators' precedence is tested too."""
    if size == 1:
        return rng.choice(parts)
    left = rng.randint(1, size - 1)
    sign = rng.choice([*"+++::**/-", "%in%"])
    text = f"{drawn(rng, parts, left)} {sign} {drawn(rng, parts, size - left)}"
    return rng.choice([text, text, text, f"({text})", f"({text})", f"({text})^2"])


if __name__ == "__main__":
    rng, rows = np.random.default_rng(0), 240
    table = pd.DataFrame(rng.uniform(1, 5, (rows, 3)).round(3), columns=[*"abc"]).assign(
        g=rng.choice([*"uvw"], rows),
        h=rng.choice([*"fm"], rows),
        k=rng.integers(1, 4, rows),
        flag=rng.choice(["TRUE", "FALSE"], rows),
        tied=np.where(rng.random(rows) < 0.5, 5, rng.integers(0, 11, rows)),
        y=rng.normal(size=rows).round(3),
        probe=rng.normal(size=rows).round(3),
    )
    table.to_csv(HERE / "table.csv", index=False)
    choices, formulas = random.Random(0), items(TYPED)
    for call in 10 * items(CALLS):
        parts = [call, *choices.sample(PLAIN, 3)]
        formulas.append(drawn(choices, parts, choices.randint(2, 6)))
    text = "".join(f"y ~ {formula}\n" for formula in dict.fromkeys(formulas))
    subprocess.run(["Rscript", "-e", SCRIPT], input=text, text=True, cwd=HERE, check=True)

"""Tables that get a wrong answer: each is warned of, and the flags in its warning mend it."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import spikeslab as ss
from spikeslab.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")]


def noise(n, d=6):
    rng = np.random.default_rng(0)
    return rng, pd.DataFrame(rng.normal(size=(n, d)), columns=[f"x{j + 1}" for j in range(d)])


def u_shape():
    rng, X = noise(200)
    X["dose ($)"] = dose = rng.uniform(-1.5, 1.5, 200)
    return X.assign(y=2 * dose**2 + rng.normal(size=200))


def curve_proxy():
    rng, X = noise(300)
    logs = rng.normal(size=300)
    marker, y = (2 * logs + rng.normal(size=300) for _ in range(2))
    return X.assign(conc=np.exp(logs), marker=marker, y=y)


def crossover():
    rng, X = noise(200, 40)
    arm = rng.choice([-1, 1], 200)
    return X.assign(arm=np.where(arm > 0, "drug", "placebo"), y=arm * X.x1 + rng.normal(size=200))


def coded():
    rng, X = noise(200)
    site = rng.integers(1, 5, 200)
    return X.assign(site=site, y=np.array([0, -1, 1, 1, -1])[site] + rng.normal(size=200))


def minus_nine():
    rng, X = noise(300, 12)
    X[:] = rng.binomial(2, 0.3, X.shape)
    return X.mask(rng.random(X.shape) < 0.03, -9).assign(y=0.7 * X.x1 + rng.normal(size=300))


def contingency():
    cells = pd.MultiIndex.from_product([["no", "yes"], [*"nesw"], ["no", "yes"]])
    X = cells.to_frame(index=False, name=["exposed", "region", "y"])
    p = expit(2.0 * (X.exposed == "yes") - 1)
    return X.assign(Freq=np.random.default_rng(0).poisson(300 * np.where(X.y == "yes", p, 1 - p)))


def rare():
    X = noise(200, 15)[1]
    return X.assign(y=np.where(X.index < 2, "yes", "no"))


def ceiling():
    rng, X = noise(300)
    return X.assign(y=(X.x1 + rng.normal(size=300)).clip(upper=0.6))


def subjects():
    rng, X = noise(400, 12)
    unit = np.repeat(np.arange(40), 10)
    X.iloc[:, 1:] = X.to_numpy()[unit, 1:]
    return X.assign(unit=unit, y=2 * rng.normal(size=40)[unit] + rng.normal(size=400))


def counts():
    rng, X = noise(300)
    return X.assign(y=rng.poisson(np.exp(1 + 0.5 * X.x1)))


def log_exposure():
    rng, X = noise(400)
    days = np.exp(4 + 0.7 * X.x2 + 0.5 * rng.normal(size=400))
    return X.assign(days=np.log(days), y=rng.poisson(days * np.exp(0.4 * X.x1 - 3)))


def rooms():
    """They are numbered 0 to 3 again in each school."""
    rng, X = noise(576, 10)
    unit = rng.permutation(np.repeat(np.arange(48), 12))
    X[:] = X.to_numpy()[unit]
    y = rng.normal(size=12)[unit // 4] + rng.normal(size=48)[unit] + rng.normal(size=576)
    return X.assign(school=unit // 4, room=unit % 4, y=y)


def never_zero():
    rng, X = noise(1000)
    return X.assign(y=rng.poisson(np.exp(0.6 * X.x1 - 0.5))).query("y > 0")


FLAGS = {
    log_exposure: ["--exposure", "days"],
    rooms: ["--random", "school,room"],
    never_zero: ["--family", "negative_binomial"],
}


def near(term, value, error):
    return lambda table: term in table.index and abs(table["mean"][term] - value) < error


def none_selected(table):
    return table.pip[:-1].max() < 0.5


@pytest.mark.parametrize(
    ("make", "cause", "right"),
    [
        (u_shape, r"a curve in 'dose \(\$\)'", near("I(`dose ($)`**2)", 2, 0.3)),
        (curve_proxy, "a curve in 'conc'", lambda table: table.pip["marker"] < 0.3),
        (crossover, "an interaction of 'x1' and 'arm'", near("x1:arm[placebo]", -2, 0.4)),
        (coded, "the codes in 'site'", lambda table: table.pip.filter(like="site").sum() > 1.9),
        (minus_nine, "-9 looks like a code", near("x1", 0.7, 0.2)),
        (contingency, "'Freq' looks like its count", near("exposed[yes]", 2, 0.25)),
        (rare, "too few events", lambda table: table.pip[:-1].max() < 0.2),
        (ceiling, "heaped at its maximum", near("x1", 1, 0.15)),
        (subjects, "the same 'unit'", none_selected),
        (counts, "a small count", near("x1", 0.5, 0.1)),
        (log_exposure, "in proportion to the exposure 'days'", lambda table: table.pip["x2"] < 0.5),
        (rooms, "they are nested", none_selected),
        (never_zero, "too few zeros", lambda table: table.lower["x1"] > 0.45),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_the_flags_in_the_warning_mend_the_answer(make, cause, right, tmp_path):
    make().to_csv(data := tmp_path / "d.csv", index=False)
    command = ["fit", str(data), "--response", "y", "--out", str(tmp_path / "fit")]
    command += ["--draws", "1000", "--burn-in", "500", *FLAGS.get(make, ())]
    assert main(command) == 0
    before = ss.load_fit(tmp_path / "fit")
    (note,) = [note for note in before.notes if re.search(cause, note)]
    assert not right(before.summary())
    flags = re.findall(r"(--[\w-]+[ =](?:'[^']*'|\S+)) \(\w+=", note)
    assert main(command + shlex.split(" ".join(flags))) == 0
    after = ss.load_fit(tmp_path / "fit")
    assert right(after.summary())
    assert not [note for note in after.notes if not note.startswith("filled")]


@pytest.mark.parametrize("layout", ["runs", "waves", "shuffled"])
def test_demeaned_rows_count_as_their_differences(layout):
    X = noise(80, 21)[1].rename(columns={"x21": "y"}).round(3)
    both = pd.concat([X, -X])
    order = {
        "runs": both.sort_index(),
        "waves": both,
        "shuffled": both.sample(frac=1, random_state=0),
    }
    fit = ss.fit(order[layout], "y", seed=0)
    assert ["counts 80 observations" in note for note in fit.notes] == [True]
    np.testing.assert_allclose(fit.pip, ss.fit(X, "y", seed=0).pip, atol=0.06)


def test_matched_pairs_are_never_sent_to_always():
    rng, X = noise(200)
    first = rng.random(100) < expit(X.x1.to_numpy()[::2] - X.x1.to_numpy()[1::2])
    frame = X.assign(pair=np.arange(200) // 2, y=np.column_stack([first, ~first]).ravel())
    (note,) = ss.fit(frame, "y", seed=0).notes
    assert "--random pair" in note and "always" not in note
    forced = ss.fit(frame, "y", always="pair", factors="pair", draws=500, burn_in=300, seed=0)
    assert "take it out of always, and use --random pair" in forced.notes[0]
    mended = ss.fit(frame, "y", random="pair", seed=0)
    assert not mended.notes and abs(mended.coefficients[0] - 1) < 0.4 < forced.coefficients[0] - 1


def test_survival_times_and_overdispersed_trials_are_named():
    rng, X = noise(200)
    times, ends = rng.exponential(size=(2, 200))
    fit = ss.fit(X.assign(status=1 * (times < ends), y=np.fmin(times, ends)), "y", seed=0)
    assert ["survival time" in note for note in fit.notes] == [True]
    for sd, notes in ((0.0, []), (0.4, [True])):
        y = rng.binomial(50, expit(sd * rng.normal(size=200)))
        fit = ss.fit(X, y, trials=np.full(200, 50), seed=0)
        assert ["as much as independent trials" in note for note in fit.notes] == notes


def test_row_names_and_explained_twins_are_only_remarks(tmp_path, capsys):
    rng, X = noise(100)
    X.assign(twin=X.x1, y=X.x1 + rng.normal(size=100)).to_csv(tmp_path / "d.csv")
    assert (
        main(["fit", str(tmp_path / "d.csv"), "--response", "y", "--out", str(tmp_path / "f")]) == 0
    )
    out, err = capsys.readouterr()
    # By chance, this noise is twice as wide at one end of x1 as at the other.
    assert all("fan out" in line for line in err.splitlines() if "warning" in line)
    assert out.count("remark: ") == 2
    assert len(ss.load_fit(tmp_path / "f").remarks) == 2


def test_a_probable_term_can_have_the_evidence_against_it():
    rng, X = noise(200, 10)
    errors = rng.normal(size=200)
    errors -= X @ np.linalg.lstsq(X, errors)[0]  # so that x9 and x10 show nothing by chance
    y = 0.35 * X.iloc[:, :8].sum(axis=1) + errors
    nulls = ss.fit(X, y, seed=0).summary().loc[["x9", "x10"]]
    assert (nulls.pip > 0.5).all() and (nulls.bayes_factor < 1).all()


def test_the_bayes_factor_of_one_term_is_a_ratio_of_normal_densities():
    rng, X = noise(50, 1)
    x, y = (v / v.std(ddof=1) for v in (X.x1 - X.x1.mean(), 0.3 * X.x1 + rng.normal(size=50)))
    precision = 49 + 1 / 0.25
    exact = np.exp((x @ y) ** 2 / precision / 2) / np.sqrt(0.25 * precision)
    fit = ss.fit(x.to_frame(), y, sigma=1.0, slab_sd=0.5, q=0.1, prior_odds={"x1": 3}, seed=0)
    assert fit.summary().bayes_factor["x1"] == pytest.approx(exact, rel=0.08)

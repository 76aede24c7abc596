import math

import pytest
from experiments.studies import PAPER, ROOT, read, small, study

from spikeslab.baselines import r_bridge
from spikeslab.experiments.config import ConfigError, names_as_typed
from spikeslab.experiments.running.batches import pack
from spikeslab.plots.catalog import catalog

MANY = list(range(1, 201))
SWEPT = dict.fromkeys(("step_size", "leapfrog_steps", "gamma_offset"), MANY)


def rows(built, **wanted):
    lines = [row.describe() | {"replicates": row.replicates} for row in built.rows]
    return [line for line in lines if wanted.items() <= line.items()]


def test_the_default_config_is_the_paper():
    paper = study()
    (hmc,) = rows(paper, experiment="setting_2", method="hmc", rho=0.9, assumed_slab="laplace")
    assert (hmc["n"], hmc["d"], hmc["q"]) == (100, 30, 0.7)
    assert hmc["sigma"] == pytest.approx(3 * math.sqrt(30))
    assert (hmc["replicates"], hmc["draws"], hmc["burn_in"]) == (1000, 10_000, 20_000)
    assert "step_size=0.5" in hmc["options"]
    for slab, step in (("gaussian", 0.4), ("laplace", 0.5)):
        (outside,) = rows(paper, experiment="outside", method="hmc", slab=slab, rho=0)
        assert f"step_size={step}" in outside["options"]
    thinned = rows(paper, experiment="thinning", method="mala", rho=0.9)
    assert [line["burn_in"] for line in thinned] == [g * 10_000 for g in range(1, 11)]
    for line in rows(paper, experiment="setting_1") + rows(paper, experiment="outside"):
        reduced = line["method"] == "pymc_compound" or line["method"].startswith("r_")
        assert (line["replicates"] == 1000 and line["draws"] == 10_000) != reduced
    numbered = [name[:2] for name in catalog(paper) if name[0].isdigit()]
    assert numbered == [f"{k:02}" for k in range(1, 11)]
    assert 100 < len(pack(paper.tasks, PAPER["batch_seconds"])) < 1000


@pytest.mark.parametrize("path", sorted(ROOT.glob("workflow/configs/*.yaml")), ids=lambda p: p.stem)
def test_shipped_configs_load(path):
    built = study(read(path), skip=["r_*"])
    assert built.config["name"] == path.stem
    assert built.rows


def test_every_bar_of_the_paper_has_an_error_and_the_uncapped_config_has_no_cap():
    for name in ("setting_1", "setting_2", "outside"):
        for line in rows(study(), experiment=name):
            assert line["replicates"] >= (100 if line["method"] in ("r_wbb", "r_bbssl") else 10)
    uncapped = study(read("workflow/configs/uncapped.yaml"), skip=["r_*"])
    for name in ("setting_1", "setting_2", "outside"):
        for line in rows(uncapped, experiment=name):
            burn_in = 20_000 if line["rho"] == 0.9 and line["n"] == 100 else 10_000
            assert (line["replicates"], line["draws"], line["burn_in"]) == (1000, 10_000, burn_in)


def test_limits_are_caps():
    built = study(replicates=50, burn_in=700)
    counts = {line["method"]: line["replicates"] for line in rows(built, experiment="setting_1")}
    assert (counts["mala"], counts["r_susie"], counts["pymc_compound"]) == (50, 50, 10)
    burn_ins = [
        line["burn_in"] for line in rows(built, method="pymc", assumed_slab="laplace", d=30)
    ]
    assert burn_ins == [700, 700, 700, 1000]


def test_text_from_the_command_line_becomes_numbers():
    built = study(name=2024, draws="1e3", limits={"pymc": {"replicates": "7"}})
    assert built.config["name"] == "2024"
    assert {(line["replicates"], line["draws"]) for line in rows(built, method="pymc")} == {
        (7, 1000)
    }


def test_an_override_replaces_its_alternative_and_reaches_heirs():
    built = study(experiments={"outside": {"sigma0": 2, "delta": 3, "rho": 0.5}})
    (line,) = rows(built, experiment="thinning", thin=2)
    assert (line["n"], line["rho"]) == (60, 0.5)
    assert line["sigma"] == pytest.approx(2 * math.sqrt(20))


def test_options_are_swept_and_equal_work_is_shared():
    built = small(["mala", {"method": "mala", "step_size": [0.1, 0.2]}], {"rho": [0, 0.0]})
    assert [line["variant"] for line in rows(built)] == ["", "step_size=0.1", "step_size=0.2"]
    assert sorted(task.group for task in built.tasks) == ["data", "mala", "mala", "reference"]


@pytest.mark.parametrize(
    "when", [{"n": 8}, {"sigma": 3}, {"r_squared": 2 / 11}, {"slab_sd": 1}, {"chains": [1, 2]}]
)
def test_a_case_matches_derived_and_default_values(when):
    grid = {"n": None, "delta": 2, "sigma": None, "sigma0": 1.5}
    built = small(grid=grid | {"cases": [{"when": when, "burn_in_factor": 3}]})
    assert rows(built)[0]["burn_in"] == 150


def test_a_name_is_kept_as_typed_or_refused(tmp_path):
    arguments = ["name=2024_10", "run=[1, 2]", "seed=3"]
    assert names_as_typed([], arguments) == {"name": "2024_10"}
    for text in ("name: 2024_10", "name: 010", "run: [1.10]", "experiments: {1_0: {n: 1_0}}"):
        (tmp_path / "c.yaml").write_text(text)
        with pytest.raises(ConfigError, match="put it in quotes"):
            names_as_typed([tmp_path / "c.yaml"], [])
    (tmp_path / "c.yaml").write_text("{name: 2024, run: ['010'], replicates: 1_000}")
    assert names_as_typed([tmp_path / "c.yaml"], []) == {}


def test_too_many_jobs_are_refused_before_they_are_listed():
    with pytest.raises(ConfigError, match="jobs or more, and the limit is 100,000"):
        pack(small(replicates=10**6).tasks, 1e-9)


def test_planning_leaves_no_r_running_and_a_job_does_not_ask_again(monkeypatch):
    monkeypatch.setenv("SPIKESLAB_UNAVAILABLE", "{}")
    planned = small(["r_susie"], skip=[])
    assert not r_bridge._workers
    monkeypatch.setattr(r_bridge, "missing", lambda *packages: 1 / 0)
    assert small(["r_susie"], skip=[]).rows == planned.rows


def test_a_job_asks_for_the_memory_of_its_engine(monkeypatch):
    monkeypatch.setenv("SPIKESLAB_UNAVAILABLE", '{"r_wbb": null, "pymc": null}')
    batches = pack(small(["gibbs", "pymc", "r_wbb"], skip=[]).tasks, 60)
    asked = {name.partition("-")[0]: batch.memory_mb for name, batch in batches.items()}
    assert min(asked["pymc"], asked["r_wbb"]) > asked["gibbs"] + 300


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"replicate": 5}, "unknown key 'replicate'; did you mean 'replicates'"),
        ({"grid": {"sigma_0": 1}}, "experiments.mine: unknown key 'sigma_0'"),
        ({"grid": {"q": [0.5, 1.5]}}, "experiments.mine.q.1"),
        ({"grid": {"q": math.nan}}, "experiments.mine.q"),
        ({"grid": {"rho": []}}, "experiments.mine.rho"),
        ({"grid": {"slab": "cauchy"}}, "experiments.mine.slab"),
        ({"grid": {"sigma0": 1}}, "one of 'sigma' and 'sigma0'"),
        ({"grid": {"sigma": None}}, "mine.sigma: give one of 'sigma', 'sigma0'"),
        ({"grid": {"d": None}}, "mine.d: it is missing"),
        ({"grid": {"sigma": 1e300}}, "mine.sigma: 1e+300 is above the limit"),
        ({"grid": {"slab_sd": 1e-300}}, "mine.slab_sd: 1e-300 is less than"),
        ({"grid": {"n": None, "delta": 1e15}}, "mine.delta: it makes n"),
        ({"grid": {"n": 10**6, "d": 10**6}}, "mine.n and d: they need 16,000 GB"),
        ({"grid": {"draws": 10**9, "chains": 9}}, "mine.draws and chains: they need"),
        ({"grid": {"burn_in": 10**9, "thin": 10**6, "chains": 2}}, "burn_in and thin: this asks"),
        ({"grid": {"assumed_q": 3}}, "mine.assumed_q: it makes q 1.5"),
        ({"grid": {"block_size": 2}}, "mine.block_size: remove it"),
        ({"grid": {"snr": 2}}, "mine.snr: remove it"),
        ({"grid": {"design": "blocks"}}, "mine.block_size: it is missing"),
        ({"grid": {"design": "blocks", "block_size": 9}}, "mine.block_size: the blocks need"),
        ({"grid": {"effects": [1] * 5}}, "mine.effects: there are 5, and d is 4"),
        ({"grid": {"effects": [1], "effect_count": 1}}, "one of 'effects' and 'effect_count'"),
        ({"grid": {"effects": [0], "sigma": None, "r_squared": 0.5}}, "r_squared: no signal"),
        ({"grid": {"response": "y"}}, "mine.response: it names a column"),
        ({"grid": {"cases": [{"when": {"n": 9}}]}}, "mine.cases: no `when` matches"),
        ({"methods": ["prior", {"method": "mala", "when": {"q": 1}}]}, "methods: no `when`"),
        ({"grid": {"plot": ["pip_eror"]}}, "mine.plot.0"),
        ({"grid": {"like": "mine"}}, "like itself"),
        ({"grid": {"options": {"hcm": {}}}}, "unknown method 'hcm'"),
        ({"methods": ["gibs"]}, "did you mean 'gibbs'"),
        ({"methods": [{"method": "mala", "stepsize": 1}]}, "unknown option 'stepsize'"),
        ({"methods": [{"method": "mala", "step_size": -1}]}, "step_size must be positive"),
        ({"methods": [{"method": "mala", "when": {"rho": 0.5}}]}, "no `when` matches"),
        ({"run": ["mien"]}, "run: unknown experiment 'mien'"),
        ({"limits": {"pymc3": {"draws": 100}}}, "limits: unknown method 'pymc3'"),
        ({"limits": {"pymc": {"draw": 100}}}, "limits.pymc: unknown key 'draw'"),
        ({"skip": ["stan"]}, "skip: unknown method 'stan'"),
        ({"replicates": 0}, "replicates"),
        ({"replicates": 10**9}, "replicates: 1,000,000,000 is above the limit of 1,000,000"),
        ({"grid": {"n": 10**12}}, "experiments.mine.n: 1,000,000,000,000 is above the limit"),
        ({"grid": dict.fromkeys(("n", "d", "thin"), MANY)}, "8,000,000 rows, and the limit is"),
        ({"methods": [{"method": "hmc"} | SWEPT]}, "8,000,000 rows"),
        ({"grid": {"options": {"hmc": SWEPT}}}, "mine.options: this asks for 8,000,000 rows"),
        ({"name": "reference"}, "name: 'reference' is not allowed"),
        ({"name": "../up"}, "name: '../up' is not allowed"),
    ],
)
def test_an_error_names_its_key(keys, words):
    with pytest.raises(ConfigError) as raised:
        small(**keys)
    assert words in str(raised.value)

"""The reference has every public name, flag and key, and says nothing that the code does not."""

import builtins
import inspect
import re

import pytest
from experiments.studies import SCHEMA as FILED, run, small
from test_docs import ROOT, prose

import spikeslab as ss
from spikeslab.cli import _parser
from spikeslab.experiments.config import full_schema

SCHEMA = full_schema(FILED)
PAGES = {page.stem: prose(page) for page in ROOT.glob("docs/reference/*.md")}
PYTHON = PAGES["sampling"] + PAGES["fit"]
PUBLIC = {name: getattr(ss, name) for name in [*ss._PUBLIC, *ss._OPTIONAL]}
# Users receive or subclass these, and do not call them.
NOT_CALLED = {
    "Certificate",
    "DesignFamily",
    "Draws",
    "Feasibility",
    "Fit",
    "Method",
    "Posterior",
    "Slab",
}
NOT_CALLED.add("MixingTime")
# Members that serve only the package's other modules.
INTERNAL = {
    "Fit": "baseline centres correlations dense_draws effects encoding family_draws "
    "linear_predictor mixture per_row units",
    "Posterior": "problem",
    "SpikeSlab": "components fixed_q log_odds_given mean_q tabulated unit",
}


def spans(text):
    return re.findall(r"`([^`]+)`", text)


def first_cells(text, header):
    """The code in the first column of the table whose header starts so."""
    table = text[text.index(f"| {header}") :].partition("\n\n")[0]
    return [span for line in table.splitlines()[2:] for span in spans(line.split("|")[1])]


def written(span):
    """The parameters of a signature in the docs, as in `real`."""
    scope = {}
    exec(f"def {span}: pass", scope)
    return real(scope[span.partition("(")[0]])


def real(function):
    """Each parameter's name, kind and default. One from a factory is written as three dots."""
    return [
        (p.name, p.kind, ... if repr(p.default) == "<factory>" else p.default)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_is_there_with_its_signature(name):
    found = [span for span in spans(PYTHON) if span.partition("(")[0] == name]
    assert found
    value = PUBLIC[name]
    if name not in NOT_CALLED and not (inspect.isclass(value) and issubclass(value, Exception)):
        assert real(value) in [written(span) for span in found if "(" in span]


def test_no_other_class_is_named():
    named = {span.partition("(")[0] for span in spans(PYTHON) if re.match(r"[A-Z]\w+(\(|$)", span)}
    assert named - PUBLIC.keys() <= set(dir(builtins))


def test_each_method_is_beside_its_class():
    listed = dict(re.findall(r"^\| `(\w+)` \| `([A-Z]\w+)\(", PAGES["sampling"], re.MULTILINE))
    assert listed == {name: cls for name, (_, cls) in ss.METHODS.items()}


@pytest.mark.parametrize(
    "name", ["Certificate", "Fit", "Method", "MixingTime", "Posterior", "SpikeSlab"]
)
def test_the_members_are_those_of_the_class(name):
    cls = PUBLIC[name]
    members = {*dir(cls), *(name for base in cls.__mro__ for name in inspect.get_annotations(base))}
    members |= set(re.findall(r"self\.(\w+) = ", inspect.getsource(cls)))
    public = {member for member in members if not member.startswith("_")}
    listed = {span.partition("(")[0]: span for span in first_cells(PYTHON, f"member of `{name}`")}
    assert listed.keys() == public - set(INTERNAL.get(name, "").split())
    for member, span in listed.items():
        if callable(function := getattr(cls, member, None)):
            assert written(span) == real(function)


def test_each_argument_of_fit_is_explained():
    assert sorted(first_cells(PYTHON, "arguments")) == sorted(inspect.signature(ss.fit).parameters)


@pytest.mark.parametrize(
    ("command", "function", "no_flag", "added"),
    [
        ("fit", ss.fit, "data progress", "--out"),
        ("fit-summary", ss.fit_summary, "z R family progress", "--out"),
        ("predict", ss.Fit.predict, "self data interval", "--no-interval"),
    ],
)
def test_each_keyword_is_a_flag(command, function, no_flag, added):
    assert f"`spikeslab {command} " in PAGES["fit"]
    parser = _parser()._subparsers._group_actions[0].choices[command]
    keywords = inspect.signature(function).parameters.keys() - no_flag.split()
    flags = {f"--{keyword.replace('_', '-')}" for keyword in keywords}
    assert parser._option_string_actions.keys() == flags | {added, "-h", "--help"}


def test_the_config_s_keys_are_those_of_its_schema():
    top, _, experiment = PAGES["config"].partition("## An experiment")
    assert set(first_cells(top, "key")) == SCHEMA["properties"].keys()
    listed = first_cells(experiment, "key | default") + first_cells(experiment, "key | meaning")
    assert (
        set(listed)
        == SCHEMA["properties"]["experiments"]["additionalProperties"]["properties"].keys()
    )


def test_the_columns_are_those_of_the_table(tmp_path):
    columns = set(run(small(replicates=1), tmp_path).coverage)
    listed = set(first_cells(PAGES["outputs"], "column")) - {"option_*", "stat_*"}
    of_config = {*spans(PAGES["config"]), "method", "assumed_slab"}
    assert listed <= columns
    assert {name for name in columns - listed - of_config if not name.endswith("_se")} == {"se"}

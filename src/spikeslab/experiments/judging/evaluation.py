"""Judge every claim on a run: under both loops, and at each value of what the paper leaves open."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from spikeslab.experiments.judging.claims import CLAIMS, Choice, Claim
from spikeslab.experiments.judging.evidence import TWO_STAGE, Evidence
from spikeslab.experiments.judging.verdicts import (
    LEFT_OPEN,
    NOT_REPRODUCED,
    REPRODUCED,
    UNDECIDED,
    Check,
    Estimate,
    judge,
)

Line = dict[str, Any]

_PRECEDENCE = (REPRODUCED, NOT_REPRODUCED, UNDECIDED)
_PRINTED = ("printed_test", "printed_test_retry")
_SWEPT_RHOS = (0.0,)
_SHOWN = ["verdict", "quantity", "estimate", "se", "replicates"]


class Judgement(NamedTuple):
    claims: pd.DataFrame  # a line per claim, which shows its least favourable check
    claim_checks: pd.DataFrame  # a line per check and loop
    claim_choices: pd.DataFrame  # a line per claim, open choice and value of it


def _size(lines: list[Line]) -> Line:
    """The least and greatest estimate, among the checks of the same kind as the first."""
    checks = pd.DataFrame(lines)
    allowed = checks[["allowed_low", "allowed_high"]]
    alike = checks.loc[(allowed == allowed.iloc[0]).all(axis=1), "estimate"]
    return {"estimate_low": alike.min(), "estimate_high": alike.max()}


def _judged(claim: Claim, run: Evidence) -> tuple[Line, list[Line]]:
    """The least favourable check under the claim's verdict, and all the checks."""
    checks = list(claim.checks(run)) if claim.table in run.tables else []
    lines = judge(checks or [Check("not part of this run", Estimate(), (-math.inf, math.inf))])
    may_fail = int(claim.may_fail * len(lines))
    return lines[0] | {
        "verdict": lines[may_fail]["verdict"],
        "checks": len(lines),
        "not_measured": sum(math.isnan(line["estimate"]) for line in lines),
        "holding": sum(line["verdict"] == REPRODUCED for line in lines),
        "may_fail": may_fail,
    }, lines


def _in_order(value: str) -> tuple[float, str]:
    return (0.0, value) if value.isalpha() else (float(value), "")


def _at_each_value(
    claim: Claim, run: Evidence, choice: Choice, rhos: Sequence[float]
) -> Iterator[Line]:
    for value in sorted(run.values(choice.methods, choice.option), key=_in_order):
        line, _ = _judged(claim, run.under(choice.methods, choice.option, value, rhos))
        if not line["not_measured"]:
            which = {"claim": claim.name, "choice": choice.name, "value_of_choice": value}
            yield which | {"all_rhos": rhos == run.rhos} | {key: line[key] for key in _SHOWN}


def _under_choices(claim: Claim, run: Evidence) -> Iterator[Line]:
    """Each choice is judged at every ρ if it was varied there, and otherwise where sweeps run."""
    for choice in claim.choices:
        for rhos in (run.rhos, _SWEPT_RHOS):
            if len(lines := list(_at_each_value(claim, run, choice, rhos))) > 1:
                yield from lines
                break


def _sensitivity(claim: Claim, verdict: str, lines: list[Line]) -> Line:
    """The choices that can reverse a verdict, and the range of the least favourable estimate.

    If the paper leaves one of them open, no verdict stands.
    """
    found: dict[str, set[str]] = {}
    for line in lines:
        found.setdefault(line["choice"], set()).add(line["verdict"])
    turning = [
        choice
        for choice, seen in found.items()
        if len(seen) > 1 and {REPRODUCED, NOT_REPRODUCED} <= seen | {verdict}
    ]
    estimates = [line["estimate"] for line in lines] or [math.nan]
    ends = {"range_low": min(estimates), "range_high": max(estimates)}
    if any(choice.name in turning and not choice.given for choice in claim.choices):
        verdict = LEFT_OPEN
    return {"verdict": verdict, "turns_on": "; ".join(turning)} | ends


def evaluate(tables: Mapping[str, pd.DataFrame]) -> Judgement:
    """A claim is reproduced if any form of the sampler does so. A decided verdict stands next."""
    run = Evidence(tables)
    verdicts, details, choices = [], [], []
    for claim in CLAIMS:
        loops = {"": run}
        if claim.both_loops:
            loops = {"metropolis": run, "retry": run.under(TWO_STAGE, "retry", "True", run.rhos)}
        if claim.printed_test:
            printed = run.under(["hmc"], "acceptance_test", "printed", run.rhos)
            loops["printed_test"] = printed
            loops["printed_test_retry"] = printed.under(["hmc"], "retry", "True", _SWEPT_RHOS)
        heads, checks = {}, {}
        for loop, evidence in loops.items():
            heads[loop], checks[loop] = _judged(claim, evidence)
            details += [{"claim": claim.name} | line | {"loop": loop} for line in checks[loop]]
        best = min(heads, key=lambda loop: _PRECEDENCE.index(heads[loop]["verdict"]))
        varied = list(_under_choices(claim, run))
        choices += varied
        verdicts.append(
            {"claim": claim.name, "source": claim.source, "statement": claim.statement}
            | heads[best]
            | {"kind": claim.kind, "part_of": claim.part_of, "reading": claim.reading, "loop": best}
            | {
                f"verdict_{loop}": heads[loop]["verdict"] if claim.both_loops else ""
                for loop in ("metropolis", "retry")
            }
            | _sensitivity(claim, heads[best]["verdict"], varied)
            | {f"verdict_{form}": heads.get(form, {}).get("verdict", "") for form in _PRINTED}
            | _size(checks[best])
        )
    columns = ["claim", "choice", "value_of_choice", "all_rhos", *_SHOWN]
    return Judgement(
        pd.DataFrame(verdicts), pd.DataFrame(details), pd.DataFrame(choices, columns=columns)
    )


def tally(claims: pd.DataFrame) -> str:
    """The verdicts on the paper's own assertions, in a sentence or two."""
    own = claims[claims["kind"] == "claim"]
    if not own["replicates"].any():
        return "This run has none of the paper's cells, so it judges no claim."
    counts = Counter(own["verdict"])
    words = (
        f"Of the paper's {len(own)} claims: {counts[REPRODUCED]} reproduced, "
        f"{counts[NOT_REPRODUCED]} not reproduced, "
        f"{counts[UNDECIDED] + counts[LEFT_OPEN]} undecided."
    )
    if count := (own["not_measured"] == own["checks"]).sum():
        words += f" This run leaves out {count} of them."
    turning = claims[claims["verdict"] == LEFT_OPEN]
    if count := own["claim"].isin([*turning["claim"], *turning["part_of"]]).sum():
        words += (
            f" For {count} of them, all or part turns on settings that the paper does not give."
        )
    return words

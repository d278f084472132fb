"""Which design the data have, and the mixed model that it calls for."""

from typing import NamedTuple

import numpy as np

from pilotplan.analysis.formula import RandomPart, Term, Terms
from pilotplan.analysis.sample import Sample, strays
from pilotplan.analysis.spec import Spec
from pilotplan.contrasts.nesting import NESTING
from pilotplan.errors import DataError, listing

PARTLY_NESTED = "partly-nested"


class Detected(NamedTuple):
    design: str
    sample: Sample
    random: tuple[RandomPart, ...]
    warnings: list[str]


def distinct_participants(sample: Sample, spec: Spec, participant: str) -> Sample:
    """Ids that restart in each group would merge different people."""
    if spec.nest_ids:
        return sample.nested(participant, spec.between)
    people = sample.ids[participant]
    for name in spec.between:
        if (odd := strays(people.codes, sample.factors[name].codes)).size:
            raise DataError(
                f"{participant} {people.levels[people.codes[odd[0]]]} occurs in more than one level of the between "
                f"factor {name}. If the ids restart in each group, add --nest-ids; "
                f"if {name} varies within people, give it to --within.",
                "participant",
            )
    return sample


def _stays(sample: Sample, group: str, factors: list[str]) -> bool:
    return not strays(sample.grouping([group]).codes, sample.cells(factors)).size


def _recurs(sample: Sample, names: Term) -> bool:
    key = np.zeros(len(sample.outcome), dtype=np.int64)
    for name in names:
        column = sample.ids.get(name) or sample.factors[name]
        key = np.unique(key * len(column.levels) + column.codes, return_inverse=True)[1]
    return bool(key.max() + 1 < len(key))


def crossed_design(sample: Sample, participant: str, stimulus: str) -> str:
    """Every cell of the factors is a condition. What is nested in some factors only fits none of the five."""
    factors = list(sample.factors)
    nested = tuple(_stays(sample, group, factors) for group in (participant, stimulus))
    for group, wholly in zip((participant, stimulus), nested, strict=True):
        if not wholly and any(_stays(sample, group, [name]) for name in factors):
            return PARTLY_NESTED
    if any(nested):
        return next(name for name, pattern in NESTING.items() if pattern == nested)
    pairs = sample.grouping([participant, stimulus]).codes
    return "fully-crossed" if strays(pairs, sample.cells(factors)).size else "counterbalanced"


def crossed_model(sample: Sample, spec: Spec, participant: str, stimulus: str) -> Detected:
    factors = list(sample.factors)
    seen = crossed_design(sample, participant, stimulus)
    design, warnings = spec.design or seen, []
    if design != seen:
        warnings.append(f"The data look {seen}, and are analysed as {design} because you asked for that.")
        for group, nested in zip((participant, stimulus), NESTING[design], strict=True):
            if nested and not _stays(sample, group, factors):
                sample = sample.nested(group, factors)
                warnings.append(f"The same {group} in another condition is taken to be a different one.")
            elif not nested and _stays(sample, group, factors):
                raise DataError(
                    f"In a {design} design each {group} meets several conditions, but here each stays in one. "
                    f"Do not overrule the design, and the data are analysed as {seen}.",
                    "design",
                )
    groups: list[Term] = [(participant,), (stimulus,)]
    for group in (participant, stimulus):
        if varying := [name for name in factors if not _stays(sample, group, [name])]:
            groups.append((group, *varying))
    pair = (participant, stimulus)
    if _recurs(sample, (*pair, *factors) if design == "counterbalanced" else pair):
        groups.append(pair)
    if design == PARTLY_NESTED:
        warnings.append(
            f"Participants or stimuli are nested in some but not all of {listing(factors)}, which is none of the "
            "five standard designs. The model allows for that."
        )
    return Detected(design, sample, tuple(RandomPart(Terms(), group) for group in groups), warnings)


def repeated_model(sample: Sample, spec: Spec, participant: str) -> tuple[RandomPart, ...]:
    """Several trials in a cell share more than the participant, and must not count as independent."""
    groups: list[Term] = [(participant,)]
    if spec.within and _recurs(sample, (participant, *spec.within)):
        groups.append((participant, *spec.within))
    return tuple(RandomPart(Terms(), group) for group in groups)

"""Whether one participant-by-condition variance can serve all the effects of several factors.

If people differ in one effect and not in another, the shared variance gives the first too narrow an interval.
"""

from dataclasses import replace
from itertools import combinations

from scipy import special

from pilotplan.analysis.formula import RandomPart
from pilotplan.analysis.multilevel import Multilevel
from pilotplan.analysis.spec import Spec
from pilotplan.errors import DataError, LimitError, listing

# Lenient, since variances tested at zero make the chi-square conservative, and a miss costs more than a false alarm.
_ALPHA = 0.1


def separated(shared: Multilevel, spec: Spec) -> tuple[Multilevel, list[str]]:
    """The model with a variance for each effect, if a likelihood-ratio test prefers it; else `shared`."""
    sample, formula = shared.matrix.sample, shared.formula
    added = [
        RandomPart(part.effects, (part.group[0], *effect))
        for part in formula.random
        for order in range(1, len(part.group) - 1)
        for effect in combinations(part.group[1:], order)
    ]
    if not added:
        return shared, []
    who = listing(dict.fromkeys(part.group[0] for part in added))
    fuller = replace(formula, random=tuple(sorted([*formula.random, *added], key=lambda part: len(part.group))))
    try:
        own = Multilevel(fuller, shared.layout, sample, ml=spec.ml, df=spec.df)
    except (DataError, LimitError):
        own = shared
    gain = max(0.0, shared.model.criterion - own.model.criterion)
    if special.chdtrc(len(added), gain) < _ALPHA:
        return own, [
            f"The effects do not vary equally over {who} (likelihood ratio {gain:.1f} on {len(added)} df), "
            f"so the model gives each its own variance, by adding {listing(part.name for part in added)}."
        ]
    return shared, [
        f"The model assumes that all effects vary equally over {who}. These data do not contradict that, but a small "
        "pilot may not. To give each effect its own variance, use --formula with random slopes."
    ]

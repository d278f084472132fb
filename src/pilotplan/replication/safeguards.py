"""How uncertain a variance V is that a pilot estimates from several components."""

from collections.abc import Sequence

import numpy as np

from pilotplan.inference.margins import Real
from pilotplan.planning.goal import PilotError

SAFEGUARDS = ("standard", "refined")

# Below this the F quantile overflows. The safeguard is out of reach long before.
_LEAST_DF = 0.05


def standard_error(variance: Real, its_variance: Real) -> PilotError:
    """Satterthwaite's v = 2 V^2 / var(V)."""
    return PilotError(np.maximum(2 * variance**2 / np.maximum(its_variance, 1e-12 * variance**2), _LEAST_DF))


def refined_error(variance: Real, its_variance: Real, sources: Sequence[tuple[Real, float]]) -> PilotError:
    """Satterthwaite's formula after each mean square s, with d df, has been raised to u = s d / (d - 1).

        m = V + sum(u - s)        v = 1 + m^2 / sum(u^2 / (d - 1))        scale = m (v - 1) / (v V)

    For one mean square this gives v = d and a scale of 1, as it must. Where V is a small difference between
    mean squares, v stays above 1, while the standard v falls to zero and asks for an endless study.
    `sources` holds, for participants and for stimuli, the variance that they add to V, and their df.
    """
    centre, spread = variance, its_variance / 2
    for added, df in sources:
        square = np.sqrt(np.maximum(added, 0) * df / 2)
        raised = square * df / (df - 1)
        centre = centre + raised - square
        spread = spread + raised**2 / (df - 1) - square**2 / df
    pilot_df = 1 + centre**2 / np.maximum(spread, 1e-12 * centre**2)
    return PilotError(pilot_df, centre * (pilot_df - 1) / (pilot_df * variance))

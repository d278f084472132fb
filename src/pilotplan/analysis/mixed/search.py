"""The search for the best variances, from as many starting points as the data call for."""

from dataclasses import dataclass

import numpy as np

from pilotplan.analysis.mixed.crossproducts import CrossProducts
from pilotplan.analysis.mixed.derivatives import Derivatives
from pilotplan.analysis.mixed.identification import check_information
from pilotplan.analysis.mixed.likelihood import Likelihood
from pilotplan.analysis.mixed.newton import descend
from pilotplan.errors import DataError, listing


@dataclass(frozen=True)
class Convergence:
    """How the search ended. `gradient` is the distance left to the optimum, in standard errors."""

    converged: bool
    iterations: int
    gradient: float
    message: str


def search(products: CrossProducts, reml: bool) -> tuple[Derivatives, Convergence]:
    problem = products.problem
    start = Derivatives(Likelihood(products, problem.uniform(1.0), reml))
    check_information(start)
    best = descend(start)
    if not best.converged:
        names = listing({f"'{term.name}'": None for term in problem.terms})
        raise DataError(
            f"The variances for {names} did not converge. Simplify the random effects: leave out "
            "correlations or slopes, or a term with few levels."
        )
    message = f"Converged in {best.iterations} iterations."
    return best.point, Convergence(True, best.iterations, float(np.sqrt(max(best.promise, 0))), message)

"""Cross-checks of pilotplan's results in R. Importing this loads neither rpy2 nor R."""

from pilotplan_r.check import crosscheck
from pilotplan_r.result import Crosscheck

__all__ = ["Crosscheck", "crosscheck"]

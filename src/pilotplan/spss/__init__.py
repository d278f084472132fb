"""SPSS syntax becomes calls to the analysis package."""

from pilotplan.spss.results import Command, SyntaxRun
from pilotplan.spss.runner import run_spss

__all__ = ["Command", "SyntaxRun", "run_spss"]

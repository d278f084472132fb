"""A file becomes a table that knows its labels and level order."""

from pilotplan.readers.dataset import Dataset
from pilotplan.readers.description import Description, describe
from pilotplan.readers.levels import Categories
from pilotplan.readers.options import ReadOptions
from pilotplan.readers.reading import Source, read

__all__ = ["Categories", "Dataset", "Description", "ReadOptions", "Source", "describe", "read"]

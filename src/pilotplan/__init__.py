"""From a pilot's data file to the size of the next study."""

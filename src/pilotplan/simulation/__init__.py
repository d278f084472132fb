"""Does a plan deliver? Draw many studies of its size and see."""

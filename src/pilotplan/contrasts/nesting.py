"""The five designs with participants and stimuli, as analysis and planning both know them."""

# Whether participants, and whether stimuli, stay in one condition.
NESTING = {
    "fully-crossed": (False, False),
    "counterbalanced": (False, False),
    "stimuli-within": (False, True),
    "participants-within": (True, False),
    "both-within": (True, True),
}

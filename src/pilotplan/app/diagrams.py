"""Who sees what: four participants by four stimuli, in two conditions."""

from pilotplan.contrasts.nesting import NESTING


def who_sees_what(design: str) -> list[list[str]]:
    """A row for each participant, with the conditions in which they meet each stimulus."""
    participants_nested, stimuli_nested = NESTING[design]

    def conditions(participant: int, stimulus: int) -> str:
        group, stimulus_set = "AB"[participant // 2], "AB"[stimulus // 2]
        if design == "counterbalanced":
            return "A" if group == stimulus_set else "B"
        return "".join(
            condition
            for condition in "AB"
            if (condition == group or not participants_nested) and (condition == stimulus_set or not stimuli_nested)
        )

    return [[conditions(participant, stimulus) for stimulus in range(4)] for participant in range(4)]

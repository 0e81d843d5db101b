"""How long the turns of `auto` are on an impulsive mission, and when its islands join."""

_FIRST_RACE_TURN = 4096
_LONGEST_FIRST_RACE_TURN = 65_536
_LONGEST_RACE_TURN = 262_144
MOST_GRADUAL_ISLANDS = 32
_ROUNDS_A_DOUBLING = 5
_FIRST_ISLANDS = 2
_FIRST_JOINING_ROUND = 19
_ROUNDS_A_JOINING = 4


def race_turn_evaluations(round_number: int, islands: int) -> int:
    """A turn's length for `auto` on an impulsive mission, which may be solved within a few short turns.

    With many islands no answer is that quick, and short turns would only keep the coordinator busy.
    """
    shortest = min(_FIRST_RACE_TURN * (islands // MOST_GRADUAL_ISLANDS), _LONGEST_FIRST_RACE_TURN)
    doublings = min(round_number / _ROUNDS_A_DOUBLING, 16)
    return int(
        min(
            max(_FIRST_RACE_TURN * 2**doublings, shortest),
            _LONGEST_RACE_TURN // (2 if islands <= MOST_GRADUAL_ISLANDS else 1),
        )
    )


def first_race_round(island: int) -> int:
    """A search gains mostly by building on its last gains, which takes as many rounds on eight islands as on two.

    So two begin, and the others join as the mission proves hard.
    """
    if island < _FIRST_ISLANDS:
        return 0
    return _FIRST_JOINING_ROUND + _ROUNDS_A_JOINING * (island.bit_length() - 2)

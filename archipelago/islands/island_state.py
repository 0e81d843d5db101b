"""All that an island carries from one turn to the next, and the order for a turn."""

from typing import Any, NamedTuple

from archipelago.islands.populations import Members


class IslandState(NamedTuple):
    algorithm: Any
    members: Members
    # How many rounds were over when its last turn ended.
    rounds: int = 0
    migrants_taken: int = 0
    # A long turn comes in chunks, so that a run can stop between two. This many of the present turn's are done.
    chunks: int = 0
    # What it has offered since its last turn, and before that. Islands that have yet to end that round need the second.
    # They are bytes, which cost the coordinator far less to unpickle and pass on than arrays.
    migrants: bytes = b""
    earlier_migrants: bytes = b""
    # The migrants that it was offered in the run's last round, as rows of the table of migrations.
    arrivals: bytes = b""
    # Its copies of the user's policies, once it has used them. No checkpoint holds these.
    s_pol: Any = None
    r_pol: Any = None


class Chunk(NamedTuple):
    """An order for one of the `chunks` of an island's turn."""

    island: int
    round_number: int
    evaluations: int
    chunks: int
    # The migrants of each of its sources.
    arrivals: dict[int, bytes]
    # It differs from the island's own only where islands are asynchronous.
    round_of_run: int

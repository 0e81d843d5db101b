import dataclasses
import weakref

import numpy as np

from archipelago.runs.state import checkpointer


@dataclasses.dataclass
class OneIsland:
    """Stands for a snapshot, and for its islands."""

    packed: list
    seconds: float = 0.0

    @property
    def islands(self):
        return self

    def to_state(self):
        return {}

    def changes(self, _):
        def read():
            self.packed.append(weakref.ref(island := np.ones(8, np.uint8)))
            return {0: island}

        return read


def test_packed_islands_leave_the_memory_once_they_are_written(tmp_path):
    writer, snapshot = checkpointer.Checkpointer(tmp_path, 1, print, np.empty(0)), OneIsland([])
    writer.write(snapshot, 0.0)
    writer._writer.shutdown()
    assert [island() for island in snapshot.packed] == [None]


def test_frozen_checkpoint_is_written_again_only_on_demand(tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr(checkpointer, "_SECONDS_BETWEEN", 0)
    monkeypatch.setattr(checkpointer, "_BYTES_A_SECOND", np.inf)
    monkeypatch.setattr(checkpointer, "write_checkpoint", lambda _, state: written.append(state))
    writer, snapshot = checkpointer.Checkpointer(tmp_path, 1, print, np.empty(0)), OneIsland([])
    writer.freeze(snapshot)
    writer.write(snapshot, 0.0)
    writer.begin_if_due(snapshot, 1.0)
    writer.write(snapshot, 2.0)
    assert len(written) == 2

"""What an import did, and what its user should know."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from aureole_daemon.storage.queries.retrievals import current_retrieval
from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval


@dataclass
class ImportReport:
    """What an import stored and retrieved, and what went wrong."""

    tau_samples: int = 0
    frames_imported: int = 0
    frames_already_stored: int = 0
    frames_accepted: int = 0
    frames_rejected: Counter[str] = field(default_factory=Counter)
    retrievals: int = 0
    stacks: int = 0
    verdicts: Counter[str] = field(default_factory=Counter)
    sources: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    passed_over: dict[str, str] = field(default_factory=dict)  # why, for each file
    understood: str | None = None

    def fail(self, path: Path, error: Exception) -> None:
        """A file that should have been of use, and is not."""
        self.problems.append(str(error))
        self.passed_over[str(path)] = str(error).removeprefix(f"{path}: ")

    def count_retrieval(self, retrieval: StoredRetrieval) -> None:
        if retrieval.kind == "stack":
            self.stacks += 1
        else:
            self.retrievals += 1
            self.verdicts[retrieval.verdict] += 1

    def count_frames(self, store: Store, rows: Sequence[StoredFrame]) -> None:
        """Count accepted and rejected frames. Call it last: a retrieval may reject its frame."""
        for row in rows:
            if row.reason:
                self.frames_rejected[row.reason] += 1
            self.frames_accepted += row.accepted and row.kind == "aureole"
            if error := row.details.get("frame_error"):
                self.problems.append(f"{_name(row)}: no retrieval: {error}")
        if uneven := [row for row in rows if row.reason == "gradient"]:
            self.notes.append(
                f"{_names(uneven)}: rejected as gradient, for a lopsided aureole or an uneven sky. "
                "If the lens is the cause, add flats. `aureole retrieve` fits such a frame anyway."
            )
        self._explain_unusable(store, rows)

    def _explain_unusable(self, store: Store, rows: Sequence[StoredFrame]) -> None:
        unusable, flags = [], Counter[str]()
        for row in rows if self.verdicts["unusable"] else ():
            retrieval = current_retrieval(store, row, "frame")
            if retrieval and retrieval.verdict == "unusable":
                unusable.append(row)
                flags.update(retrieval.flags)
        if unusable:
            self.notes.append(
                f"{_names(unusable)}: unusable, with the flags {', '.join(flags)}. "
                "`aureole retrieve FRAME --plot FILE` shows the fit."
            )


def _name(row: StoredFrame) -> str:
    return str(row.details.get("file", f"frame {row.id}"))


def _names(rows: Sequence[StoredFrame]) -> str:
    return ", ".join(map(_name, rows[:3])) + (f" and {len(rows) - 3} more" if rows[3:] else "")

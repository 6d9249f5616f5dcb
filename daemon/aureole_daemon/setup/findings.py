"""What a check found."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass
class Findings:
    """A problem would cost a night, a warning might. Each says what to do."""

    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems

    def to_json(self) -> dict[str, Any]:
        return {"ok": self.ok, **asdict(self)}


@dataclass(frozen=True)
class Checkup:
    """Every part's findings, and each camera's test picture as a PNG."""

    devices: dict[str, Findings]
    checks: dict[str, Findings]
    pictures: dict[str, bytes] = field(default_factory=dict)

    @property
    def parts(self) -> dict[str, Findings]:
        return self.devices | self.checks

    def to_json(self) -> dict[str, Any]:
        return {
            "ok": all(found.ok for found in self.parts.values()),
            "devices": {role: found.to_json() for role, found in self.devices.items()},
            "checks": {name: found.to_json() for name, found in self.checks.items()},
        }

"""What an operator may ask of the daemon."""

from typing import Protocol


class Controls(Protocol):
    """The operator's requests. None overrides safety; a refusal raises `BadInput`."""

    def pause(self) -> None:
        """Stop exposing, but stay open and on the star."""

    def park(self) -> None:
        """Park and close until `resume`."""

    def resume(self) -> None: ...

    def choose_target(self, name: str | None) -> None:
        """`None` gives the choice back to the daemon."""

    def calibrate(self) -> None:
        """Take the sky as clear now, and calibrate on it."""

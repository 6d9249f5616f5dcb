"""What an operator may ask of the daemon, through REST or through the data folder."""

from collections.abc import Callable
from typing import Literal, Protocol

from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook

Order = Literal[
    "pause", "resume", "park", "stop", "hands-off", "clear-fault", "calibrate", "target",
    "set-up", "allow-moves",
]  # fmt: skip


class Controls(Protocol):
    """The operator's requests. A refusal raises `BadInput`."""

    def pause(self) -> None:
        """Stop exposing, but stay open and on the star."""

    def park(self) -> None:
        """Park and close until `resume`."""

    def hands_off(self) -> None:
        """Command nothing until `resume`, not even for rain."""

    def stop(self) -> None:
        """Halt all motion at once, and then keep hands off."""

    def set_up(self) -> None:
        """Leave the cameras and the mount to the set-up page until `resume`."""

    def allow_moves(self) -> None:
        """End hands-off or a park, but go on with the set-up."""

    def resume(self) -> None: ...

    def clear_fault(self) -> None:
        """Take the mount and the roof as sound, and the mount's position as true."""

    def choose_target(self, name: str | None) -> None:
        """`None` gives the choice back to the daemon."""

    def calibrate(self) -> str | None:
        """Take the sky as clear now, and calibrate on it. Returns a warning, if there is one."""


def relay(
    controls: Controls, logbook: Logbook, client: str, order: Order, name: str | None = None
) -> str:
    """Pass an order on, and log who gave it. Returns a sentence for them, or raises `BadInput`."""
    # Quoted, so that a name cannot forge a line of the log.
    target = "choose its own target" if name is None else f"observe {name!r}"
    orders: dict[Order, tuple[str, Callable[[], str | None]]] = {
        "pause": ("pause", controls.pause),
        "resume": ("resume", controls.resume),
        "park": ("park", controls.park),
        "stop": ("stop all motion and keep its hands off", controls.stop),
        "hands-off": ("keep its hands off", controls.hands_off),
        "clear-fault": ("clear its faults", controls.clear_fault),
        "calibrate": ("calibrate", controls.calibrate),
        "set-up": ("pause for the set-up", controls.set_up),
        "allow-moves": ("let the set-up move the mount", controls.allow_moves),
        "target": (target, lambda: controls.choose_target(name)),
    }
    return ask(logbook, client, *orders[order])


def ask(logbook: Logbook, client: str, what: str, act: Callable[[], str | None]) -> str:
    """`what` completes "asked to". `act` may return a warning."""
    try:
        warning = act()
    except BadInput as refusal:
        cause = " ".join(str(refusal).split())
        message = f"{client} asked to {what}, and was refused: {cause}"
        logbook.event("control", message, "warning", client=client, refused=True)
        raise BadInput(cause) from refusal
    logbook.event("control", f"{client} asked to {what}.", client=client, refused=False)
    return f"Asked to {what}." + (f" Warning: {warning}" if warning else "")

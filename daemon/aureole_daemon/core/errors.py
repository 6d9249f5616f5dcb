"""Errors that end a command with one line. Any error with an `exit_code` is treated so."""


class BadInput(Exception):
    """The user gave something that cannot be used."""

    exit_code = 2


class JobFailed(Exception):
    """The input was fine, but the job could not be done."""

    exit_code = 1

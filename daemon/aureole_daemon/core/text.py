"""Keeps text from users and devices from ending a line or driving a terminal."""


def one_line(text: str) -> str:
    """`text` with everything unprintable written as its escape, such as `\\n`."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)

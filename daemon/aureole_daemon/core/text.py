"""Text for one line of a log, a terminal or a phone."""


def one_line(text: str) -> str:
    """So that text from users and devices cannot end a line or drive a terminal: `text` with
    everything unprintable written as its escape, such as `\\n`."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def all_clear(alarm: str) -> str:
    """Only the alarm's first sentence: the rest is what was true then, and what to do about it."""
    problem, more, _ = alarm.partition(". ")
    return f"Over: {problem}{more.strip()}"

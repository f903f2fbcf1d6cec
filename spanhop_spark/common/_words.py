"""Small things that messages have in common."""


def printable(text: str) -> str:
    """Names come from the user's files, and must not drive the terminal."""
    return "".join(char if char.isprintable() or char in "\t\n" else repr(char)[1:-1] for char in text)


def count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"

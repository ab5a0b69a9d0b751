"""The one error that means "the input is at fault", and the wording shared by its messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file or key, the cause and the remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among the known ones."""
    choices = list(known)
    close = get_close_matches(word.lower(), choices, n=1) or [c for c in choices if c.startswith(word + "_")]
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "Remove it."

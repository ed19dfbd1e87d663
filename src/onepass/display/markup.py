"""The data's own text in HTML. Whatever it holds, it stays text."""

import html

from onepass.core.text import for_screen

_LONGEST = 200  # characters of a name or a key


def isolated(text: str) -> str:
    """Text that cannot change the direction of what is around it."""
    return f"<bdi>{escaped(text)}</bdi>" if text else "<em>(empty)</em>"


def escaped(text: str) -> str:
    return html.escape(for_screen(text if len(text) <= _LONGEST else text[:_LONGEST] + "…"))

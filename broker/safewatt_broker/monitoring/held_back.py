"""Why a charger runs lower than it might. Boards send a word, and spare their heap the sentence."""

_CAUSES = {
    "proof": "its guard's proof reached the cap on work before it could allow more",
    "refused": "its guard kept refusing the level that was planned for it",
    "error": "its strategy raised an error, so it is off until that starts again",
    "search": "the search that checks a better plan reached the cap on work",
}


def explain_hold(word: str) -> str | None:
    """Return the sentence for an agent's word, if it gave one. A later release may send others."""
    return _CAUSES.get(word, "its reason is one that this release does not know") if word else None

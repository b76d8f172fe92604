"""What the name of a column, or the label of an outcome, says that it is."""

from .cells import words_of

_WORDS = {
    "rating": "rating elo mmr skill glicko trueskill",
    "quantity": "rank score level price position location coordinates",
    "derived": "diff delta change deviation rd sigma opponent",
    "latitude": "lat latitude latitud latitudine breitengrad",
    "longitude": "lon lng long longitude longitud longitudine längengrad",
    "time": "time timestamp ts t date datetime at when clock zeit",
    "arrival": "joined join arrived arrival created start started enqueued queued requested pickup "
    "checkin entered",
    "leaving": "left leave leaving quit cancel cancelled canceled abandoned gave",
    "ending": "end ended exit finished closed resolved dequeued checkout matched completed",
    "patience": "patience give gives",
    "length": "wait waited waiting duration elapsed stay",
    "game": "game match trip ride session",
    "outcome": "outcome status result state reason resolution disposition",
    "limit": "lo low lowest min hi high highest max accepts",
    "upper": "hi high highest max to",
    "zone": "zone timezone tz offset",
    "side": "side role team colour color",
    "group": "mode region group playlist server platform queue pool",
    "key": "id uuid guid key index idx unnamed row no nr number code zip",
    "count": "size count n num",
}
WORDS = {role: set(words.split()) for role, words in _WORDS.items()}
# A party comes first: its members must not meet either.
_PEOPLE = ("party premade squad", "player user account customer member summoner gamertag steam")
_NAMING = ("id", "uuid", "guid", "key", "name", "hash", "no", "number")

GAVE_UP, MATCHED, TIMED_OUT, OTHER = "gave up", "matched", "timed out", "other"
# The starts of words, in the order in which they decide: "match cancelled" is no match.
_OUTCOMES = {
    TIMED_OUT: ("timeout", "timed", "expir"),
    OTHER: ("not", "nomatch", "unmatch", "fail", "error", "wait", "pending", "search", "queued"),
    GAVE_UP: ("cancel", "quit", "abandon", "left", "leave", "gave", "reneg", "withdr", "abort"),
    MATCHED: ("match", "paired", "succe", "complet", "played", "filled", "fulfil", "served"),
}


def is_named(name: str, *roles: str) -> bool:
    """Return whether a name has one of the words of any of these roles."""
    return any(WORDS[role].intersection(words_of(name)) for role in roles)


def is_length(name: str) -> bool:
    """Return whether a name is that of a length of time, as wait_ms and cancel_after are."""
    words = set(words_of(name))
    is_deadline = bool(words & {"after", "within"}) and is_named(name, "leaving")
    is_in_queue = "queue" in words and bool(words & {"time", "seconds", "secs", "s", "ms"})
    has_length = is_named(name, "length", "patience") or is_deadline or is_in_queue
    return has_length and not is_named(name, "arrival", "rating", "key", "count")


def axis_of(name: str) -> str | None:
    """Return "latitude" or "longitude", if a name is that of one."""
    for axis in ("latitude", "longitude"):
        if is_named(name, axis) or axis in name.lower():
            return axis
    return None


def rank_as_player(name: str) -> int | None:
    """Return 0 for a name such as party_id, 1 for one such as userName, and else None.

    The word must come last, as customer_type and player_count name nobody.
    """
    last = "".join([word for word in words_of(name) if word not in _NAMING][-1:])
    for rank, words in enumerate(_PEOPLE):
        if any(last == word + ending for word in words.split() for ending in ("", *_NAMING)):
            return rank
    return None


def may_be_players(labels: int, rows: int) -> bool:
    """Two labels in more than a few rows are kinds of player, such as new and returning."""
    return labels > 0 and (labels != 2 or rows <= 4)


def meaning_of(outcome: str) -> str | None:
    """Return what a label such as MATCHED or timed_out says of a request, if that is plain."""
    words = [word for word in words_of(outcome) if word != "matchmaking"]
    words = [*words, "".join(words)]  # as in time_out
    for meaning, starts in _OUTCOMES.items():
        if any(word.startswith(starts) for word in words):
            return meaning
    return None

"""Declaring the numbers that a network reads. docs/features.md is made from the declarations.

Trained weights depend on the order, scale and cap of every feature, so these are a stored format:
to change one is to spoil every agent that was saved before.
"""

from typing import NamedTuple


class Feature(NamedTuple):
    """One number that a network reads, or several of a kind that stand side by side.

    Its value is the quantity in `meaning`, times `scale`, over `divisor`, and at most `cap`.
    """

    position: int  # the index of its first number
    name: str
    meaning: str
    scale: float
    divisor: float
    cap: float | None
    length: int  # how many numbers it has

    @property
    def names(self) -> list[str]:
        """A name for each of its numbers. Several are numbered from 1."""
        if self.length == 1:
            return [self.name]
        return [f"{self.name}_{number}" for number in range(1, self.length + 1)]


class FeatureSet:
    """Features that follow one another in a vector, in the order in which they are added.

    `add` returns a plain int. Kept in a global, that is a constant to numba, so a named index costs
    no time. The set only describes: the code that fills the vector applies the scale and the cap,
    by the same named constants that it declared.

    Args:
        after: The set that stands before this one in the vector. By default this one is the first.

    Attributes:
        features: The declarations, in order.
        stop: The index after the last feature, which is the size of the vector up to there.

    Example:
        >>> shared = FeatureSet()
        >>> WAITING = shared.add("waiting", "How many wait", cap=30)
        >>> own = FeatureSet(after=shared)
        >>> DISTANCES = own.add("distance", "The distances to the two nearest", length=2)
        >>> WAITING, DISTANCES, own.stop
        (0, 1, 3)
        >>> shared.names + own.names
        ['waiting', 'distance_1', 'distance_2']
    """

    def __init__(self, after: "FeatureSet | None" = None) -> None:
        self.features: list[Feature] = []
        self.stop: int = 0 if after is None else after.stop

    def add(
        self,
        name: str,
        meaning: str,
        *,
        scale: float = 1,
        divisor: float = 1,
        cap: float | None = None,
        length: int = 1,
    ) -> int:
        """Declare the next feature, and return its index.

        Args:
            name: Its label in `feature_names` and in the docs.
            meaning: The quantity that it shows, in plain words.
            scale: What the quantity is multiplied by.
            divisor: What it is divided by.
            cap: The most that it shows after that.
            length: For several numbers of a kind, how many. The index is that of the first.
        """
        feature = Feature(self.stop, name, meaning, scale, divisor, cap, length)
        self.features.append(feature)
        self.stop += length
        return feature.position

    @property
    def names(self) -> list[str]:
        """A name for each number of this set, in order."""
        return [name for feature in self.features for name in feature.names]

"""The envs of the `...Nearest-v0` ids, whose infos have the same keys at every step.

Saved data sets name these classes by this module's path, so they must stay here. What they add to
the plain envs is in `fixed_info.py`. They take the arguments of the plain envs.
"""

from . import single, vector
from .fixed_info import FixedInfoKeys, VectorFixedInfoKeys


class LineMatch(FixedInfoKeys, single.LineMatch):
    """LineMatch-v0 in the nearest view, with the mask in every info."""


class BipartiteLineMatch(FixedInfoKeys, single.BipartiteLineMatch):
    """BipartiteLineMatch-v0 in the nearest view, with the mask in every info."""


class MetricMatch(FixedInfoKeys, single.MetricMatch):
    """MetricMatch-v0 in the nearest view, with the mask in every info."""


class BipartiteMetricMatch(FixedInfoKeys, single.BipartiteMetricMatch):
    """BipartiteMetricMatch-v0 in the nearest view, with the mask in every info."""


class QueueMatch(FixedInfoKeys, single.QueueMatch):
    """QueueMatch-v0 in the nearest view, with the mask in every info."""


class BipartiteQueueMatch(FixedInfoKeys, single.BipartiteQueueMatch):
    """BipartiteQueueMatch-v0 in the nearest view, with the mask in every info."""


class VectorLineMatch(VectorFixedInfoKeys, vector.LineMatch):
    """A batch of LineMatch-v0 in the nearest view, with the masks in every info."""


class VectorBipartiteLineMatch(VectorFixedInfoKeys, vector.BipartiteLineMatch):
    """A batch of BipartiteLineMatch-v0 in the nearest view, with the masks in every info."""


class VectorMetricMatch(VectorFixedInfoKeys, vector.MetricMatch):
    """A batch of MetricMatch-v0 in the nearest view, with the masks in every info."""


class VectorBipartiteMetricMatch(VectorFixedInfoKeys, vector.BipartiteMetricMatch):
    """A batch of BipartiteMetricMatch-v0 in the nearest view, with the masks in every info."""


class VectorQueueMatch(VectorFixedInfoKeys, vector.QueueMatch):
    """A batch of QueueMatch-v0 in the nearest view, with the masks in every info."""


class VectorBipartiteQueueMatch(VectorFixedInfoKeys, vector.BipartiteQueueMatch):
    """A batch of BipartiteQueueMatch-v0 in the nearest view, with the masks in every info."""

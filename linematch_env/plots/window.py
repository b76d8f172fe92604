"""Showing frames on the screen. This is the only module that touches pyplot."""

import numpy as np


class Window:
    """A window of matplotlib's interactive backend, which shows one frame at a time."""

    def __init__(self, first: np.ndarray) -> None:
        from matplotlib import pyplot

        height, width = first.shape[:2]
        self._figure = pyplot.figure(figsize=(width / 100, height / 100), dpi=100)
        axes = self._figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        self._image = axes.imshow(first)
        self._figure.show()

    @staticmethod
    def is_possible() -> bool:
        """Say whether there is a display, and a toolkit that can draw on it."""
        from matplotlib import pyplot

        try:
            probe = pyplot.figure()
        except Exception:  # each toolkit has an error of its own for a missing display
            return False
        pyplot.close(probe)
        return probe.canvas.required_interactive_framework is not None

    def show(self, frame: np.ndarray, seconds: float) -> None:
        """Show `frame` for a while, unless the user has closed the window."""
        from matplotlib import pyplot

        if self._figure.number in pyplot.get_fignums():
            self._image.set_data(frame)
            self._figure.canvas.draw_idle()
            self._figure.canvas.start_event_loop(seconds)

    def close(self) -> None:
        from matplotlib import pyplot

        pyplot.close(self._figure)

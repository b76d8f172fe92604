"""What `env.render()` calls."""

from typing import TYPE_CHECKING

import gymnasium
import numpy as np

from ..problem.history import History
from ..support.errors import LineMatchError, check_choice, check_nonnegative
from .scene import Scene
from .text import draw_text
from .window import Window

if TYPE_CHECKING:
    from .frame import FramePainter


class Viewer:
    """Draws the episodes of one env. It sees only their history, never a request yet to come.

    Args:
        render_mode: `"ansi"` returns text and `"rgb_array"` pixels. `"human"` opens a window,
            or prints the text where there is no display.
        fps: Frames a second in the window.
    """

    def __init__(self, render_mode: str, fps: float) -> None:
        self.render_mode = check_choice("render_mode", render_mode, ["ansi", "rgb_array", "human"])
        if not check_nonnegative("fps", fps):
            raise LineMatchError("fps must be above 0.")
        self.fps = fps
        self._painter: FramePainter | None = None
        self._window: Window | None = None
        self._prints = render_mode == "human" and not Window.is_possible()
        if self._prints:
            gymnasium.logger.warn('No window can be opened, so render_mode="human" prints text.')

    def render(self, history: History) -> str | np.ndarray | None:
        """Draw the latest moment of `history`."""
        scene = Scene.of(history)
        if self.render_mode == "ansi":
            return draw_text(scene)
        if self.render_mode == "rgb_array":
            return self._paint(scene)
        if self._prints:
            print(draw_text(scene))
        else:
            frame = self._paint(scene)
            self._window = self._window or Window(frame)
            self._window.show(frame, 1 / self.fps)
        return None

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window is not None:
            self._window.close()
        self._window = self._painter = None

    def _paint(self, scene: Scene) -> np.ndarray:
        if self._painter is None:
            from .frame import FramePainter  # text needs no matplotlib

            is_flat = len(scene.projection.scales) == 1
            self._painter = FramePainter(is_flat, scene.history.problem.bipartite)
        return self._painter.paint(scene)

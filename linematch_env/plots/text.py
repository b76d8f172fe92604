"""Drawing one moment of an episode in characters, for `render_mode="ansi"`."""

import numpy as np

from .projection import Scale
from .scene import Scene

COLUMNS, PLANE_ROWS, GAUGE = 70, 16, 20


def draw_text(scene: Scene) -> str:
    """Return a frame in plain ASCII, whose number of lines is the same at every step."""
    points, scales = scene.projection
    columns = _cells(points[:, 0], scales[0], COLUMNS)
    is_flat = len(scales) == 1
    canvas = np.full((3 if is_flat else PLANE_ROWS, COLUMNS), " ")
    if is_flat:
        # The new request and the last match have rows of their own, so they hide nobody.
        new_rows, rows, match_rows = (np.full(len(points), row) for row in range(3))
        canvas[1] = "-"
        if len(scene.last_match):
            ends = columns[scene.last_match]
            canvas[2, ends.min() : ends.max()] = "="
    else:
        new_rows = rows = match_rows = PLANE_ROWS - 1 - _cells(points[:, 1], scales[1], PLANE_ROWS)

    canvas[match_rows[scene.last_match], columns[scene.last_match]] = "x"
    bipartite = scene.history.problem.bipartite
    counts = np.zeros(canvas.shape, int)
    cells = (rows[scene.waiting], columns[scene.waiting])
    np.add.at(counts, cells, 1)
    canvas[cells] = np.array(list("01" if bipartite else "o"))[scene.sides_of(scene.waiting)]
    canvas[counts > 1] = "#"
    canvas[new_rows[scene.new], columns[scene.new]] = "*"

    pool_key = "0 1 waiting, by side" if bipartite else "o waiting"
    filled = int(GAUGE * scene.pressure)
    lines = [
        scene.progress_text(),
        *(f"|{''.join(row)}|" for row in canvas),
        *(_describe(*each) for each in zip(("across", "up"), scales, strict=False)),
        f"[{'#' * filled:.<{GAUGE}}] {scene.forcing_text()}",
        f"* new   {pool_key}   # several   x last match",
    ]
    return "\n".join(lines) + "\n"


def _cells(values: np.ndarray, scale: Scale, count: int) -> np.ndarray:
    low, high = scale.limits
    return ((values - low) / (high - low) * count).astype(int).clip(0, count - 1)


def _describe(direction: str, scale: Scale) -> str:
    label = scale.label.replace("°", "degrees").replace("−", "-")
    return f"{direction}: {label}, from {scale.limits[0]:.6g} to {scale.limits[1]:.6g}"

"""The numbers behind a figure, read back from what was drawn."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

Piece = tuple[str, dict[str, Any]]


def plotted_numbers(figure: Figure) -> pd.DataFrame:
    """One row for each point drawn, with its panel, series and kind of mark."""
    frames = []
    axes = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    for position, ax in enumerate(axes, start=1):
        if ax.name == "3d":
            raise ValueError("The numbers of a 3-D panel cannot be read back: pass data=.")
        panel = f"{position}: {ax.get_title() or ax.get_title('left')}".rstrip(": ")
        for number, artist in enumerate([*ax.lines, *ax.collections, *ax.images, *ax.patches], 1):
            label = str(artist.get_label() or "").lstrip("_")
            if not label or label.startswith(("child", "nolegend")):
                label = f"unlabelled {number}"
            for kind, columns in _pieces(ax, artist):
                frame = pd.DataFrame({key: _floats(item) for key, item in columns.items()})
                frames.append(frame.assign(panel=panel, series=label, kind=kind))
    if not frames:
        raise ValueError("Nothing in this figure can be read back as numbers: pass data=.")
    table = pd.concat(frames, ignore_index=True)
    names = ["panel", "series", "kind"]
    return table[[*names, *(name for name in ("x", "y", "z") if name in table)]]


def to_csv(table: pd.DataFrame) -> str:
    """CSV text in which no cell can run as a spreadsheet formula."""
    safe = table.rename(columns=_defuse)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = safe[name].map(_defuse)
    return safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def _defuse(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).ravel()


def _pieces(ax: Axes, artist: Any) -> Iterator[Piece]:
    if isinstance(artist, QuadMesh):
        corners = np.asarray(artist.get_coordinates())
        shaded = np.size(artist.get_array()) == corners[..., 0].size  # type: ignore[arg-type]
        centres = corners if shaded else (corners[1:, 1:] + corners[:-1, :-1]) / 2
        yield "cell", {"x": centres[..., 0], "y": centres[..., 1], "z": artist.get_array()}
    elif isinstance(artist, ContourSet):
        for level, path in zip(artist.levels, artist.get_paths(), strict=False):
            yield "contour", _points(ax, None, path.vertices, level)
    elif isinstance(artist, PathCollection):
        yield "point", _points(ax, None, artist.get_offsets(), artist.get_array())
    elif isinstance(artist, LineCollection | PolyCollection):
        kind = "segment" if isinstance(artist, LineCollection) else "outline"
        for path in artist.get_paths():
            yield kind, _points(ax, artist, path.vertices)
    elif artist in ax.images:
        values = artist.get_array()
        if values.ndim == 2:
            left, right, bottom, top = artist.get_extent()
            first, last = (top, bottom) if artist.origin == "upper" else (bottom, top)
            x, y = np.meshgrid(
                np.linspace(left, right, 2 * values.shape[1] + 1)[1::2],
                np.linspace(first, last, 2 * values.shape[0] + 1)[1::2],
            )
            yield "cell", {"x": x, "y": y, "z": values}
    elif artist in ax.lines:
        kind = "point" if artist.get_linestyle() == "None" else "line"
        yield kind, _points(ax, artist, artist.get_xydata())
    elif isinstance(artist, Rectangle):
        yield "corner", _points(ax, artist, artist.get_bbox().get_points())
    elif artist in ax.patches:
        outline = artist.get_patch_transform().transform(artist.get_path().vertices)
        yield "outline", _points(ax, artist, outline)


def _points(ax: Axes, artist: Any, vertices: Any, z: Any = None) -> dict[str, Any]:
    points = _floats(vertices).reshape(-1, 2).copy()
    if artist is not None:
        # A guide line spans the panel: that coordinate is a fraction of the axes, not data.
        transform = getattr(artist, "get_data_transform", artist.get_transform)()
        in_data = transform.contains_branch_separately(ax.transData)
        points[:, ~np.array(in_data)] = np.nan
    columns = {"x": points[:, 0], "y": points[:, 1]}
    return columns if z is None else {**columns, "z": np.broadcast_to(z, len(points))}

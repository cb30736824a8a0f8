"""From a shape to its figure. matplotlib is loaded when the first one is drawn."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pdes._plots import shapes
from pdes._problems import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(shape: shapes.Shape, ax: "Axes | None" = None) -> "Figure":
    """Return a shape's figure. With `ax`, draw there, and return the figure that holds it."""
    from pdes._plots import (
        bubble,
        coverage,
        densities,
        forest,
        funnel,
        graph,
        orchard,
        roc,
        specifications,
    )

    drawers: dict[type, Any] = {
        shapes.Forest: forest.draw,
        shapes.Panels: forest.draw_panels,
        shapes.Funnel: funnel.draw,
        shapes.Bubbles: bubble.draw,
        shapes.Roc: roc.draw,
        shapes.Graph: graph.draw,
        shapes.Densities: densities.draw,
        shapes.Specifications: specifications.draw,
        shapes.Coverages: coverage.draw,
        shapes.Orchard: orchard.draw,
    }
    drawer: Callable[..., Figure] = drawers[type(shape)]
    if ax is None:
        return drawer(shape)
    _check_axes(shape, ax)
    return drawer(shape, ax)


def _check_axes(shape: shapes.Shape, ax: object) -> None:
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise ValueError(
            f"ax= must be one matplotlib Axes, and this is of type {type(ax).__name__}. "
            "Make one with figure, ax = plt.subplots()."
        )
    paired = isinstance(shape, shapes.Forest) and shape.beside is not None
    if paired or isinstance(shape, shapes.Densities | shapes.Specifications):
        raise InputError(
            "This plot has several panels, so it cannot be drawn in one Axes. Leave out ax=."
        )

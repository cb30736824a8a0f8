"""From a shape to its figure. matplotlib is loaded when the first one is drawn."""

from typing import TYPE_CHECKING, Any

from pdes._plots import shapes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(shape: shapes.Shape) -> "Figure":
    """Return a shape's figure."""
    from pdes._plots import bubble, densities, forest, funnel, graph, orchard, roc, specifications

    drawers: dict[type, Any] = {
        shapes.Forest: forest.draw,
        shapes.Funnel: funnel.draw,
        shapes.Bubbles: bubble.draw,
        shapes.Roc: roc.draw,
        shapes.Graph: graph.draw,
        shapes.Densities: densities.draw,
        shapes.Specifications: specifications.draw,
        shapes.Orchard: orchard.draw,
    }
    figure: Figure = drawers[type(shape)](shape)
    return figure

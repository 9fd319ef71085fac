"""A plan's map: a finished drawing, and the data with which the page's script explores it."""

from rutloc.outputs.html.maps.drawing import maps_of
from rutloc.outputs.html.maps.shading import COLOURS
from rutloc.outputs.html.maps.sites import labels_of

__all__ = ["COLOURS", "labels_of", "maps_of"]

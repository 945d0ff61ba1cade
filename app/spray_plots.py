"""The picture of a sprayed wall."""

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..twin.spraying.wall import Wall


def thickness_figure(wall: Wall, pump: float, wanted: float) -> Figure:
    """Draw the wall unrolled, for a trial at `pump` (m³/s). White is the wanted thickness (m)."""
    height = min(7.6 * (wall.xs[-1] - wall.xs[0]) / (wall.arcs[-1] - wall.arcs[0]), 8.0)
    figure = Figure(figsize=(9, height + 1.0), layout="compressed")
    axes = figure.subplots()
    centimetres = 100 * pump * wall.thickness.T
    image = axes.pcolormesh(wall.arcs, wall.xs, centimetres, cmap="RdBu", vmin=0, vmax=200 * wanted)
    arcs, xs = wall.arcs[wall.judged[0]], wall.xs[wall.judged[1]]
    size = (arcs[-1] - arcs[0], xs[-1] - xs[0])
    axes.add_patch(Rectangle((arcs[0], xs[0]), *size, fill=False, linestyle="--"))
    axes.set(xlabel="Round the wall (m)", ylabel="Along the tunnel, x (m)", aspect="equal")
    axes.set_title("The wall, unrolled. The figures are for the part inside the dashes", size=10)
    figure.colorbar(image, label="Thickness (cm)", extend="max", pad=0.02)
    return figure

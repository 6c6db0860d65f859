import numpy as np
from scipy.stats import qmc


def cast_rays(box, count):
    """Chords of isotropic rays: entry points by face area, directions by the cosine law."""
    u = qmc.Sobol(5, seed=0).random_base2(int(np.ceil(np.log2(count)))).T
    box = np.array(box, float)
    face = np.searchsorted(np.cumsum(1 / box) / np.sum(1 / box), u[0])
    depth, a, b = (box[(face + turn) % 3] for turn in range(3))
    sine, angle = np.sqrt(u[1]), u[2] * np.pi / 2
    ways = [
        depth / np.sqrt(1 - u[1]),
        a * u[3] / (sine * np.cos(angle)),
        b * u[4] / (sine * np.sin(angle)),
    ]
    return np.min(ways, axis=0)

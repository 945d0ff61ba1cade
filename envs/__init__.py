"""Fieldrig's tasks. Importing this registers them with Gymnasium."""

import gymnasium as gym

__all__ = ["ENVIRONMENTS"]

# Each name's task, its robot, and what it is.
_CATALOGUE = {
    "Reach": ("reach", None, "Bring any robot's tool to a point, and hold it there"),
    "Bravo7Reach": ("reach", "bravo7", "Reach to 1 cm, in a current and with a payload"),
    "Bravo7TankClean": (
        "clean",
        "bravo7",
        "Brush a patch of a tank's wall, with a force in a band",
    ),
    "RaptorPick": ("pick", "raptor", "Grasp an object from the seabed, and put it in a basket"),
    "RaptorReach": ("reach", "raptor", "Reach to 16 mm, in a current and with up to 45 kg"),
    "AlgaeHarvest": ("harvest", "algae", "Dip at a patch, and deliver the load, on sagging cables"),
    "SpokeDeploy": ("deploy", "spoke", "Home, then lay a tight rope round every cleat"),
    "ShotcreteSpray": ("spray", "amv4200h", "Spray 10 cm on a section of a random tunnel"),
}

ENVIRONMENTS = {f"fieldrig/{name}-v0": entry[2] for name, entry in _CATALOGUE.items()}
"""What each registered environment is, by its id."""

for _id, (_task, _robot, _) in zip(ENVIRONMENTS, _CATALOGUE.values(), strict=True):
    gym.register(
        _id,
        entry_point=f"{__name__}.factory:make_env",
        vector_entry_point=f"{__name__}.factory:make_vector_env",
        kwargs={"task": _task, "robot": _robot},
    )

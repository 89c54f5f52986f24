"""The simulation study of Allouche, El Methni and Girard."""

from collections.abc import Callable
from functools import partial

from tailrisk.simulation.distributions import (
    GPD,
    Burr,
    Fisher,
    Frechet,
    HeavyTailed,
    InverseGamma,
    Pareto,
    Student,
)

GAMMAS = (0.1, 0.3, 0.5, 0.7, 0.9)
FAMILIES: dict[str, Callable[[float], HeavyTailed]] = {
    "pareto": Pareto,
    "student": partial(Student, absolute=True),
    "frechet": Frechet,
    "invgamma": InverseGamma,
    **{f"burr{rho:g}": partial(Burr, rho=rho) for rho in (-1.0, -0.75, -0.5, -0.25)},
    "gpd": GPD,
    "fisher": Fisher,
}


def study_laws() -> dict[str, HeavyTailed]:
    """The 50 laws of the study, under keys such as ``"burr-0.5/g0.3"``."""
    return {f"{name}/g{gamma}": law(gamma) for name, law in FAMILIES.items() for gamma in GAMMAS}

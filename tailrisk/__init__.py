"""Estimate extreme risk: value at risk, tail expectations and their relatives.

Start with :func:`fit`, which needs no tuning. The other functions are the estimators of the
five papers that the book studies. In all of them ``p`` is a probability of exceedance.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that a command pays only for the libraries that it needs.
_EXPORTS = {
    "errors": [
        "CapWarning",
        "DataUnavailableError",
        "DataWarning",
        "ExtrapolationWarning",
        "InfiniteMeasureWarning",
        "InputError",
        "TailRiskWarning",
        "TiesWarning",
    ],
    "estimators.sample": ["Sample"],
    "estimators.result": ["Estimate"],
    "estimators.index": ["corrected_hill", "hill", "second_order"],
    "estimators.quantile": ["weissman"],
    "estimators.boxcox": ["boxcox_moment"],
    "estimators.moments": ["cte", "excess_premium", "tail_moment", "tail_variance"],
    "estimators.wang": ["wang_measure"],
    "estimators.lp_median": ["lp_median"],
    "estimators.shortfall": ["expectile", "shortfall"],
    "estimators.weibull": ["weibull_coefficient", "weibull_moment", "weibull_variance"],
    "estimators.fit": ["TailFit", "fit"],
    "io.reader": ["read"],
    "io.datasets": ["dataset"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'tailrisk' has no attribute {name!r}")
    return getattr(import_module(f"tailrisk.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

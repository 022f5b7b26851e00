"""COCO's noiseless suite bbob: Hansen, Finck, Ros and Auger, INRIA report RR-6829, 2009."""

from .coco import CocoSuite

_LANDSCAPES = {
    "separable": "Sphere, Ellipsoid, Rastrigin, Bueche-Rastrigin, Linear slope",
    "moderate": "Attractive sector, Step ellipsoid, Rosenbrock, Rotated Rosenbrock",
    "ill-conditioned": "Rotated ellipsoid, Discus, Bent cigar, Sharp ridge, Different powers",
    "multimodal": (
        "Rotated Rastrigin, Weierstrass, Schaffer, Ill-conditioned Schaffer, Griewank-Rosenbrock"
    ),
    "weak-structure": "Schwefel, Gallagher 101, Gallagher 21, Katsuura, Lunacek",
}
_NAMES = dict(enumerate(", ".join(_LANDSCAPES.values()).split(", "), 1))
_GROUPS = {
    group: [function for function, name in _NAMES.items() if name in names.split(", ")]
    for group, names in _LANDSCAPES.items()
}

SUITE = CocoSuite("bbob", _NAMES, _GROUPS, _GROUPS, has_noise=False)

"""COCO's bbob-noisy suite: Hansen, Finck, Ros and Auger, INRIA report RR-6869, 2009."""

from .coco import CocoSuite

FUNCTIONS = tuple(range(101, 131))
NOISE_MODELS = {"gaussian": FUNCTIONS[0::3], "uniform": FUNCTIONS[1::3], "cauchy": FUNCTIONS[2::3]}
_GROUPS = {"moderate": FUNCTIONS[:6], "severe": FUNCTIONS[6:21], "multimodal": FUNCTIONS[21:]}
_LANDSCAPES = (
    "Sphere, moderate",
    "Rosenbrock, moderate",
    "Sphere",
    "Rosenbrock",
    "Step ellipsoid",
    "Ellipsoid",
    "Different powers",
    "Schaffer F7",
    "Griewank-Rosenbrock",
    "Gallagher",
)

SUITE = CocoSuite(
    "bbob-noisy",
    landscapes={function: _LANDSCAPES[i // 3] for i, function in enumerate(FUNCTIONS)},
    groups=_GROUPS | NOISE_MODELS,
    split=NOISE_MODELS,
    has_noise=True,
)
SUITE.group_titles = {name: f"{name.title()} noise" for name in SUITE.groups} | {
    "multimodal": "Severe noise, multimodal functions"
}

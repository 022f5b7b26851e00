"""Facts about COCO's bbob-noisy suite."""

NAME = "bbob-noisy"
FUNCTIONS = tuple(range(101, 131))
DIMENSIONS = (2, 3, 5, 10, 20, 40)
FINAL_TARGET = 1e-8
RADIUS = 5.0  # the region of interest is [-5, 5]^D
START_RADIUS = 4.0  # BBOB entries start in [-4, 4]^D

NOISE_MODELS = {"gaussian": FUNCTIONS[0::3], "uniform": FUNCTIONS[1::3], "cauchy": FUNCTIONS[2::3]}
GROUPS = {
    "all": FUNCTIONS,
    "moderate": FUNCTIONS[:6],
    "severe": FUNCTIONS[6:21],
    "multimodal": FUNCTIONS[21:],
} | NOISE_MODELS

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


def landscape(function: int) -> str:
    return _LANDSCAPES[(function - 101) // 3]

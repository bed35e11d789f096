"""One stream of every kind, for the tests of what all streams must do."""

import json

import numpy as np
import pytest
from reference import line, ring

import stnoise as sn

OU, PRODUCT = sn.OU(2, std=1, mean=0.3), sn.ProductOU(2, 3, sigma=1, mean=-1)
GSR, EDGE = sn.GSR(2, 1.5, epsilon=0.4), sn.OU(1, std=0.5, mean=1)
WALLS = sn.Grid(37, boundary="dirichlet")
FAST = {"normals": "philox"}

KINDS = {
    "ou": (OU, (), {}),
    "ou-array": (OU, (2, 3), {"initial": 0.1}),
    "ou-euler": (OU, 40, {"method": "euler"}),
    "ou-average": (OU, (), {"average": True}),
    "product": (PRODUCT, line(33), {}),
    "product-ring": (PRODUCT, ring(30, 0.5), {"average": True}),
    "product-fixed-edge": (PRODUCT, line(9), {"edge": 0.5, "initial": 0.5, "method": "euler"}),
    "product-ou-edge": (PRODUCT, line(9), {"edge": EDGE, "average": True}),
    "gsr": (GSR, ring(45), {}),
    "gsr-long": (GSR, ring(2048), {}),
    "gsr-open": (GSR, line(10), {"average": True}),
    "gsr-walls": (GSR, WALLS, {"initial": 0.7}),
    "gsr-plane": (GSR, ring((5, 64), (1, 0.5)), {}),
    "gsr-open-plane": (GSR, sn.Grid((3, 4), 3, boundary="open"), {}),
    "gsr-box": (sn.GSR(2, 1, std=2, mean=1), sn.Grid((3, 4, 5), boundary="neumann"), {}),
    "euler-ring": (GSR, ring(64), {"method": "euler"}),
    "euler-mirror": (GSR, sn.Grid(7, boundary="neumann"), {"method": "euler"}),
    "euler-fixed-edge": (GSR, WALLS, {"method": "euler", "edge": 2}),
    "euler-ou-edge": (GSR, WALLS, {"method": "euler", "edge": EDGE}),
    "matern": (sn.Matern(2, (1, 2), 1.5, std=1, mean=1), sn.Grid((3, 4), 3, boundary="open"), {}),
    "matern-batch": (
        sn.Matern(2, 3, np.inf, std=1),
        ring(12),
        {"members": 2, "average": True, **FAST},
    ),
    "spectral": (sn.Spectral(np.square, np.tanh, std=2), ring((4, 5)), {"average": True}),
    "ou-philox": (OU, (), FAST),
    "ou-batch": (OU, (), {"members": 5, "average": True}),
    "product-batch": (PRODUCT, line(9), {"members": 3, "edge": EDGE, "average": True, **FAST}),
    "gsr-batch": (GSR, ring(301), {"members": 3, **FAST}),
    "gsr-plane-batch": (GSR, sn.Grid((3, 4), 3, boundary="open"), {"members": 2}),
    "euler-batch": (GSR, WALLS, {"method": "euler", "edge": EDGE, "members": 2, **FAST}),
    "gsr-drift": (sn.GSR(2, 1.5, sigma=1, velocity=-0.7), ring(302), {"initial": 0.2}),
    "matern-drift": (
        sn.Matern(2, (1, 2), 1.5, std=1, mean=1, velocity=(0.3, -1)),
        sn.Grid((3, 4), 3, boundary="open"),
        {"members": 2, "average": True, **FAST},
    ),
    "spectral-drift": (
        sn.Spectral(np.square, np.tanh, absolute=True, velocity=(1, 0, 2)),
        ring((2, 3, 4)),
        {},
    ),
    "channel": (GSR, sn.Grid((4, 3), boundary=("periodic", "dirichlet")), {"initial": 0.4}),
    "channel-drift": (
        sn.Matern(2, 1, 1.5, std=1, mean=1, velocity=(0.3, 0, -1)),
        sn.Grid((4, 3, 2), 3, boundary=("periodic", "neumann", "open")),
        {"members": 2, "average": True, **FAST},
    ),
    "euler-ring-batch": (GSR, ring(7), {"method": "euler", "members": 4, "initial": 1}),
}

every_kind = pytest.mark.parametrize("kind", KINDS)


def make(kind, rng=7, **changes):
    model, where, options = KINDS[kind]
    return model.stream(where, dt=0.1, rng=rng, **{**options, **changes})


def rewrite(path, header=(), **arrays):
    with np.load(path) as file:
        members = {**file, **arrays}
    members["header"] = json.dumps({**json.loads(str(members["header"])), **dict(header)})
    np.savez(path, **members)

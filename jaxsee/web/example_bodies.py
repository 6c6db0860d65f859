"""A small body for each job of the API, for its schema and reference. The data are synthetic."""

_PLACE = {"orbit": "550km,98deg", "shield": "2mm"}
_CURVE = {"weibull": "2e-5,2,20,1.5", "depth_um": 2}
_REQUIREMENT = {"survival": 0.99, "years": 3, "depth_um": 2, **_PLACE}
_RUNS = "LET,fluence,events\n5,1e6,1\n10,1e6,12\n20,1e6,30\n40,1e6,46\n60,1e6,50\n"
_PARTS = {"name": "parts.csv", "content": "name,effect,technology\nMCU,SEL,bulk CMOS\n"}
_MISSION = {"mission": _PARTS, "years": 3, "survival": 0.95, **_PLACE}

EXAMPLE_BODIES: dict[str, dict[str, object]] = {
    "fit": {"runs": {"name": "runs.csv", "content": _RUNS}},
    "rate": {**_CURVE, **_PLACE},
    "fluence": {"onset": 10, **_REQUIREMENT},
    "environment": {**_PLACE},
    "plan": {
        "runs": {"name": "runs.csv", "content": "LET,fluence,events\n60,1e5,0\n"},
        **_REQUIREMENT,
    },
    "beam": {"ion": "Xe-129", "energy_mev": 1934, "layer": ["air:30mm"]},
    "track": {"start": "2027-01-01", **_CURVE, **_PLACE},
    "dose": {"years": 5, **_PLACE},
    "assess": {**_MISSION},
    "budget": {"beam": ["Xe,62.5,1e4"], **_MISSION},
    "memory": {"size": "512MiB", "hours": 24, "ser": 1e-12},
    "logic": {
        "netlist": {
            "name": "and.bench",
            "content": "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n",
        }
    },
}

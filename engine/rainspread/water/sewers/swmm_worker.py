"""Runs SWMM models in a process of its own: SWMM holds one model a process, and may crash.

It is started by its path, and imports nothing of Rainspread, so that it starts at once. For each NAME
given, it runs NAME.inp in the working folder and writes NAME.json and NAME.f32.
"""

import json
import sys
from array import array
from pathlib import Path

REFUSED = 3
"""The exit code if SWMM would not open a model."""
_STRIDE_S = 86_400


def _run(name: str) -> None:
    from pyswmm import Links, Nodes, Simulation

    try:
        simulation = Simulation(f"{name}.inp")
    except Exception as error:
        print(error, file=sys.stderr)
        sys.exit(REFUSED)
    with simulation:
        simulation.step_advance(_STRIDE_S)
        for _ in simulation:
            pass
        nodes, links = list(Nodes(simulation)), [link.linkid for link in Links(simulation)]
        found = {
            "nodes": [node.nodeid for node in nodes],
            "links": links,
            "full_depth": [node.full_depth for node in nodes],
            # With no links SWMM keeps no statistics, and crashes if asked for them.
            "flooded": [node.statistics["flooding_volume"] if links else 0.0 for node in nodes],
        }
        simulation.add_after_end(lambda: found.update(balance_error_pct=simulation.flow_routing_error))
    _write_series(name, len(nodes), len(found["links"]))
    Path(f"{name}.json").write_text(json.dumps(found), "utf-8")


def _write_series(name: str, nodes: int, links: int) -> None:
    """One row each: the outflow, the nodes' depths, the links' flows."""
    from swmm.toolkit import output
    from swmm.toolkit.shared_enum import LinkAttribute, NodeAttribute, SystemAttribute, Time

    handle = output.init()
    output.open(handle, f"{name}.out")
    last = output.get_times(handle, Time.NUM_PERIODS) - 1
    rows = array("f", output.get_system_series(handle, SystemAttribute.OUTFALL_FLOWS, 0, last))
    for node in range(nodes):
        rows.extend(output.get_node_series(handle, node, NodeAttribute.INVERT_DEPTH, 0, last))
    for link in range(links):
        rows.extend(output.get_link_series(handle, link, LinkAttribute.FLOW_RATE, 0, last))
    output.close(handle)
    Path(f"{name}.f32").write_bytes(rows.tobytes())
    Path(f"{name}.out").unlink()


if __name__ == "__main__":
    for model in sys.argv[1:]:
        _run(model)

"""A stand-in for the network of Tehran's reservoir 30.

Solgi and others (2015) print its nodes and pipes, but not which pipe joins which nodes. Here a trunk main
falls through three pressure-reducing valves, and each of the four pressure zones hangs on it as a comb with
up to two loops. The widest printed pipes go where the most water flows. The map is not to scale.
"""

from wdn_pymoo.network import Network

# Table 6: elevation (m) and demand (m³/h) of nodes 1 to 78
_NODES = [
    (1722, 2.74), (1717, 2.74), (1710, 6.73), (1707, 5.11), (1702, 4.9), (1700, 4.97), (1707, 3.24),
    (1701, 2.52), (1701, 4.86), (1699, 8.42), (1691, 8.75), (1693, 9.58), (1686, 2.16), (1685, 1.08),
    (1684, 2.52), (1681, 1.8), (1686, 1.8), (1680, 13.79), (1680, 12.96), (1685, 2.88), (1680, 2.88),
    (1670, 6.62), (1670, 5.4), (1667, 0.5), (1664, 13.32), (1666, 8.28), (1679, 17.64), (1684, 9.72),
    (1683, 5.76), (1690, 3.6), (1696, 5.8), (1708, 8.14), (1707, 3.24), (1715, 0.72), (1717, 4.07),
    (1714, 1.44), (1717, 2.16), (1712, 5.04), (1703, 0.83), (1708, 3.06), (1696, 2.56), (1698, 0.83),
    (1699, 2.16), (1702, 2.05), (1701, 3.24), (1696, 0.72), (1695, 1.08), (1690, 1.8), (1682, 8.53),
    (1672, 16.56), (1667, 2.88), (1663, 2.52), (1658, 5.76), (1660, 3.53), (1664, 2.88), (1668, 4.32),
    (1677, 5.62), (1687, 5.4), (1686, 1.44), (1690, 2.16), (1688, 4.32), (1677, 6.16), (1671, 4.32),
    (1660, 7.2), (1660, 0.9), (1752, 0), (1749, 0), (1691, 0), (1675, 0), (1675, 0), (1690, 0), (1705, 0),
    (1705, 0), (1690, 0), (1696, 0), (1678, 0), (1678, 0), (1705, 0),
]  # fmt: skip
# Table 6: length (m) and diameter (mm) of pipes 1 to 81
_PIPES = [
    (68.56, 250), (127.68, 250), (98.93, 250), (61.85, 250), (28.65, 250), (76.46, 200), (122.39, 80),
    (136.29, 250), (140.1, 60), (101.51, 100), (189.83, 250), (26.53, 150), (62.53, 150), (100.86, 150),
    (189.71, 100), (188.38, 100), (61.51, 60), (86.82, 60), (83.67, 150), (89.47, 150), (38.01, 150),
    (75.99, 60), (68.45, 150), (57.82, 150), (90.75, 100), (46.73, 100), (44.26, 80), (89.67, 80),
    (52.07, 80), (111.01, 80), (49.26, 80), (231.69, 150), (26.35, 60), (289.92, 60), (133.04, 200),
    (40.16, 200), (23.23, 200), (64.65, 200), (81.6, 100), (69.25, 60), (157.07, 150), (163.79, 150),
    (95.85, 150), (93.89, 100), (87.34, 150), (54.8, 80), (100.11, 80), (66.6, 150), (46.58, 150),
    (45.04, 150), (119.47, 150), (91.93, 150), (13.92, 150), (112.89, 60), (108.24, 60), (54.8, 80),
    (43.68, 80), (87.47, 80), (93.98, 80), (137.97, 80), (93.79, 100), (89.79, 100), (107.31, 100),
    (58.63, 150), (54.38, 100), (59.99, 60), (51.66, 150), (61.15, 150), (30.7, 80), (65.71, 80), (40, 250),
    (113.87, 100), (43.9, 150), (118, 100), (28.95, 250), (34, 150), (14.29, 100), (53.87, 100),
    (68.96, 80), (5, 100), (90.78, 150),
]  # fmt: skip
_RESERVOIR, _HEAD, _HAZEN_WILLIAMS = "R30", 1754, 85

# The stand-in. Nodes without demand make the trunk; a zone holds the consumers from its lowest elevation up.
_TRUNK: list[int | str] = [_RESERVOIR, 66, 67, 78, 72, 73, 75, 68, 71, 74, 76, 77, 69, 70]
_VALVES = {(72, 73): 1734, (71, 74): 1718, (69, 70): 1706}  # the head that each holds, m
_ZONES = [(78, 1705, 1), (75, 1686, 2), (76, 1670, 2), (70, 0, 1)]  # trunk node, lowest elevation, loops

_Node = int | str


def _layout() -> tuple[dict[_Node, _Node], list[tuple[_Node, _Node]], dict[_Node, tuple[float, float]]]:
    """The node that feeds each node, the links that close loops, and the map."""
    feeder: dict[_Node, _Node] = dict(zip(_TRUNK[1:], _TRUNK, strict=False))
    places: dict[_Node, tuple[float, float]] = {node: (0, -100 * at) for at, node in enumerate(_TRUNK)}
    loops: list[tuple[_Node, _Node]] = []
    left = [node for node, (_, demand) in enumerate(_NODES, 1) if demand]
    for root, lowest, n_loops in _ZONES:
        nodes = [node for node in left if _NODES[node - 1][0] >= lowest]
        left = [node for node in left if node not in nodes]
        for at, node in enumerate(nodes):
            tooth, side = divmod(at, 3)  # on the spine, above it or below it
            feeder[node] = nodes[at - side] if side else nodes[at - 3] if tooth else root
            places[node] = (150 * (tooth + 1), places[root][1] + (0, 90, -90)[side])
        loops += [(nodes[1], nodes[4]), (nodes[5], nodes[8])][:n_loops]
    return feeder, loops, places


def tehran_like_network() -> Network:
    """The printed nodes and pipes on a stand-in layout, within 14 to 50 m of pressure."""
    feeder, loops, places = _layout()
    carried = dict.fromkeys(feeder, 0.0)
    for consumer, (_, demand) in enumerate(_NODES, 1):
        node: _Node = consumer
        while node != _RESERVOIR:
            carried[node] += demand
            node = feeder[node]
    tree = [(feeder[node], node) for node in sorted(feeder, key=lambda node: -round(carried[node], 6))]
    ends = [link for link in tree if link not in _VALVES] + loops
    widest = sorted(enumerate(_PIPES, 1), key=lambda pipe: (-pipe[1][1], pipe[1][0]))
    pipes = sorted((at, *link, *size, _HAZEN_WILLIAMS) for (at, size), link in zip(widest, ends, strict=True))
    valves = [
        (f"PRV{at}", start, end, 250, "PRV", head - _NODES[end - 1][0], 0)
        for at, ((start, end), head) in enumerate(_VALVES.items(), 1)
    ]
    sections: dict[str, list] = {
        "TITLE": [
            ("Tehran-like network: the nodes and pipes of Solgi and others (2015), on a stand-in layout",)
        ],
        "JUNCTIONS": [(node, *figures) for node, figures in enumerate(_NODES, 1)],
        "RESERVOIRS": [(_RESERVOIR, _HEAD)],
        "PIPES": pipes,
        "VALVES": valves,
        "OPTIONS": [("Units", "CMH"), ("Headloss", "H-W")],
        "COORDINATES": [(node, *place) for node, place in places.items()],
        "END": [],
    }
    blocks = (
        [f"[{name}]", *("  ".join(map(str, row)) for row in rows), ""] for name, rows in sections.items()
    )
    return Network.from_text("\n".join(line for block in blocks for line in block), "tehran-like")

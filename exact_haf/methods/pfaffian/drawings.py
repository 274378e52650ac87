"""Draw a graph without crossings, in the plane or on a torus.

A drawing is given by its *rotations*: the neighbours of each vertex, in clockwise sequence. Any
rotations describe a drawing on some surface, and Euler's formula tells on which. So the search for
a torus may guess, and yet only a true drawing is ever used.
"""

from collections import Counter
from collections.abc import Iterator

from ...problem.graph import Problem
from ..base.method import NotApplicableError

Rotations = dict[int, list[int]]
Face = tuple[int, ...]

# The square, triangular and hexagonal lattices, as (sides of a face, degree of a vertex).
_LATTICES = ((4, 4), (3, 6), (6, 3))
# The faces at so many vertices are looked for first, so that other graphs are rejected quickly.
_PROBED = 16


def _planar_rotations(neighbours: Rotations) -> Rotations | None:
    import networkx

    if sum(map(len, neighbours.values())) > 6 * len(neighbours) - 12 > 0:
        return None
    has_drawing, embedding = networkx.check_planarity(networkx.from_dict_of_lists(neighbours))
    return dict(embedding.get_data()) if has_drawing else None


def _cycles(neighbours: Rotations, length: int, limit: int) -> list[Face]:
    """List the cycles of this length that have a vertex below the limit, each from its lowest."""
    paths: list[Face] = [(v,) for v in range(min(limit, len(neighbours)))]
    for _ in range(length - 1):
        paths = [(*p, w) for p in paths for w in neighbours[p[-1]] if w > p[0] and w not in p]
    return [p for p in paths if p[1] < p[-1] and p[0] in neighbours[p[-1]]]


def _sides(face: Face) -> Iterator[tuple[int, int]]:
    return zip(face, face[1:] + face[:1], strict=True)


def _likely_faces(cycles: list[Face]) -> dict[frozenset[int], list[Face]]:
    """Choose at most two cycles along each edge, and return them by edge.

    On a thin torus, some short cycles go around it. All their edges lie in more than two cycles.
    """
    edges = {cycle: [*map(frozenset, _sides(cycle))] for cycle in cycles}
    load = Counter(edge for cycle in cycles for edge in edges[cycle])
    faces: dict[frozenset[int], list[Face]] = {edge: [] for edge in load}
    for cycle in sorted(cycles, key=lambda cycle: sum(load[edge] for edge in edges[cycle])):
        if all(len(faces[edge]) < 2 for edge in edges[cycle]):
            for edge in edges[cycle]:
                faces[edge].append(cycle)
    return faces


def _corners(faces: dict[frozenset[int], list[Face]]) -> dict[tuple[int, int], int]:
    """Orient the faces so that neighbours pass their common edge in opposite directions.

    Returns the next neighbour of v after u, by (v, u), wherever a face has a corner.
    """
    following: dict[tuple[int, int], int] = {}
    seen: set[Face] = set()
    for start in (face for along in faces.values() for face in along):
        queue = [] if start in seen else [start]
        seen.add(start)
        for face in queue:
            for k, (u, v) in enumerate(_sides(face)):
                following[v, u] = face[(k + 2) % len(face)]
                for other in faces[frozenset((u, v))]:
                    if other not in seen:
                        seen.add(other)
                        queue.append(other[::-1] if (u, v) in _sides(other) else other)
    return following


def _lattice_rotations(neighbours: Rotations, sides: int) -> Rotations:
    """Guess the rotations from the cycles with so many sides. Some faces may be missing."""
    following, rotations = _corners(_likely_faces(_cycles(neighbours, sides, len(neighbours)))), {}
    for v, around in neighbours.items():
        # A neighbour that follows no other begins a run of corners, after a missing face.
        followers = {following.get((v, u)) for u in around}
        rotation: list[int] = []
        for u in sorted(around, key=followers.__contains__):
            while u not in rotation:
                rotation.append(u)
                u = following.get((v, u), u)
        rotations[v] = rotation
    return rotations


def genus(rotations: Rotations) -> int:
    """Return the handles of the surfaces of all components, by Euler's formula."""
    following = {
        (u, v): (v, around[k - 1]) for v, around in rotations.items() for k, u in enumerate(around)
    }
    edges, faces = len(following) // 2, 0
    while following:
        side, faces = following.popitem()[1], faces + 1
        while side in following:
            side = following.pop(side)

    unseen, components = {v for v, around in rotations.items() if around}, 0
    vertices = len(unseen)
    while unseen:
        queue, components = [unseen.pop()], components + 1
        for v in queue:
            queue += (new := unseen.intersection(rotations[v]))
            unseen -= new
    return components - (vertices - edges + faces) // 2


def _neighbours(graph: Problem) -> Rotations:
    neighbours: Rotations = {v: [] for v in range(graph.vertices)}
    for i, j in zip(graph.rows.tolist(), graph.cols.tolist(), strict=True):
        neighbours[i].append(j)
        neighbours[j].append(i)
    return neighbours


def is_planar(graph: Problem) -> bool:
    return _planar_rotations(_neighbours(graph)) is not None


def drawing(graph: Problem) -> Rotations:
    """Return rotations of genus 0 or 1, for a graph without repeats and loops."""
    neighbours = _neighbours(graph)
    if (rotations := _planar_rotations(neighbours)) is not None:
        return rotations
    largest_degree = max(map(len, neighbours.values()))
    for sides, degree in _LATTICES:
        if largest_degree <= degree and len(_cycles(neighbours, sides, _PROBED)) >= _PROBED / 4:
            rotations = _lattice_rotations(neighbours, sides)
            if genus(rotations) <= 1:
                return rotations
    raise NotApplicableError("the graph is not planar, and no drawing on a torus was found")

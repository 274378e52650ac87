"""Turn a molecule of RDKit into the graph whose matchings a chemist counts.

The molecule is not kekulised. RDKit's search for a Kekulé structure gives up on benzenoids of 160
atoms that have one, and the valences already say which atoms hold a double bond.
"""

from collections import Counter
from typing import Any

from ..extras import comes_from

# Each edge has the indices of its two atoms under this key, which no property of a bond can have.
ATOMS = ("atoms",)
# The types of bond that may be single in one Kekulé structure and double in another.
_VARIABLE = ("SINGLE", "DOUBLE", "AROMATIC")
# The types of bond that never count as double bonds. All other types leave the order open.
_OTHER = ("TRIPLE", "QUADRUPLE", "QUINTUPLE", "HEXTUPLE", "DATIVE", "IONIC", "HYDROGEN", "ZERO")


def is_molecule(G: Any) -> bool:
    return comes_from("rdkit", G) and hasattr(G, "GetBonds")


def _atoms_of(bond: Any) -> tuple[int, int]:
    return bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()


def _attributes(bond: Any) -> dict[Any, Any]:
    return {**bond.GetPropsAsDict(), ATOMS: _atoms_of(bond)}


def _bonds(molecule: Any) -> list[Any]:
    """List the bonds. Going through the atoms takes linear time, unlike `GetBonds`."""
    atoms = map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms()))
    found = {bond.GetIdx(): bond for atom in atoms for bond in atom.GetBonds()}
    return [found[k] for k in range(len(found))]


def _graph(atoms: list[int], bonds: list[Any]) -> Any:
    """Return the graph of these atoms, with those bonds that join two of them."""
    import networkx

    graph = networkx.empty_graph(atoms)
    for bond in bonds:
        u, v = _atoms_of(bond)
        if u in graph and v in graph:
            graph.add_edges_from([(u, v, _attributes(bond))])
    return graph


def heavy_atom_graph(molecule: Any) -> Any:
    """Return the graph of all atoms except hydrogen, with one edge for each bond."""
    atoms = [atom.GetIdx() for atom in molecule.GetAtoms() if atom.GetAtomicNum() != 1]
    return _graph(atoms, _bonds(molecule))


def _double_bonds_at(atom: Any) -> int:
    """Return the number of double bonds that the atom holds in every Kekulé structure."""
    bonds = atom.GetBonds()
    types = [bond.GetBondType().name for bond in bonds]
    for bond, name in zip(bonds, types, strict=True):
        if name not in _VARIABLE + _OTHER or "Or" in bond.DescribeQuery():
            raise ValueError(f"the bond between the atoms {_atoms_of(bond)} has no definite order")
    if "AROMATIC" not in types:
        return types.count("DOUBLE")
    if atom.GetAtomicNum() == 0:
        raise ValueError(
            f"the dummy atom {atom.GetIdx()} is in an aromatic ring, so it may hold a double bond "
            "or not; replace it by an element"
        )
    # The valence that remains if all aromatic bonds are single must go into a double bond.
    used = sum(
        1 if name == "AROMATIC" else round(bond.GetValenceContrib(atom))
        for bond, name in zip(bonds, types, strict=True)
    )
    return types.count("DOUBLE") + int(atom.GetTotalValence() - atom.GetTotalNumHs()) - used


def _fixed_bonds(atom: Any, held: Counter[int]) -> list[Any]:
    """For an atom with several double bonds, return those that every Kekulé structure has.

    Two structures differ along cycles, so a bond outside the rings is the same in all of them.
    `held` has the number of double bonds at each atom. At most one of this atom's may be left.
    """
    bonds = [
        bond
        for bond in atom.GetBonds()
        if bond.GetBondType().name in _VARIABLE and all(held[end] for end in _atoms_of(bond))
    ]
    fixed = [bond for bond in bonds if not bond.IsInRing() and bond.GetBondType().name == "DOUBLE"]
    in_rings, left = [bond for bond in bonds if bond.IsInRing()], held[atom.GetIdx()] - len(fixed)
    if left == len(in_rings):
        return fixed + in_rings
    if left > 1:
        raise ValueError(
            f"atom {atom.GetIdx()} holds {left} double bonds that can move within its rings, "
            "so the Kekulé structures are not the perfect matchings of a graph"
        )
    return fixed


def kekule_graph(molecule: Any) -> Any:
    """Return the graph whose perfect matchings are the Kekulé structures of the molecule.

    Its vertices are the atoms that hold a double bond. An atom may hold several, as in a sulfone or
    an allene. Each of these that cannot move becomes an edge by itself, with two new vertices.
    """
    from rdkit import Chem

    if molecule.NeedsUpdatePropertyCache():
        molecule = Chem.Mol(molecule)
        molecule.UpdatePropertyCache(strict=False)
    atoms = list(molecule.GetAtoms())
    held = Counter(dict(enumerate(map(_double_bonds_at, atoms))))
    fixed = {
        bond.GetIdx(): bond
        for k, atom in enumerate(atoms)
        if held[k] > 1
        for bond in _fixed_bonds(atom, held)
    }
    held.subtract(end for bond in fixed.values() for end in _atoms_of(bond))
    variable = [
        bond
        for bond in _bonds(molecule)
        if bond.GetBondType().name in _VARIABLE and bond.GetIdx() not in fixed
    ]
    graph = _graph([k for k in held if held[k]], variable)
    graph.add_edges_from(((k, 0), (k, 1), _attributes(bond)) for k, bond in fixed.items())
    return graph

"""Read molecules with RDKit: SMILES, and MDL's .mol and .sdf files."""

import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ...extras import optional
from ...inputs.molecules import kekule_graph
from ...inputs.text import shorten
from .. import limits
from ..content import Content, Hints
from ..source import Source

_ATOM = r"Cl|Br|[BCNOPSFIbcnops*]|\[\d*(?:[A-Z][a-z]?|[a-z]{1,2}|\*)[@A-Z\d+:-]*\]"
_BOND = r"(?:->|<-|[-=#$:/\\])"
_RING = r"%\d\d|%\(\d+\)|\d"
# An atom with the numbers of the rings that it opens or closes, and the marks before the next atom.
_SMILES_STEP = re.compile(rf"(?:{_ATOM})((?:{_BOND}?(?:{_RING}))*+)\)*+(?:\.|\(?{_BOND}?)")
_RING_NUMBER = re.compile(_RING)
_END_OF_MOLECULE = re.compile(r"^M  END", re.MULTILINE)
_END_OF_RECORD = re.compile(r"^\$\$\$\$.*\n?", re.MULTILINE)
_STATED_COUNTS = re.compile(r"^M  V30 COUNTS +(\d{1,18}) +(\d{1,18})", re.MULTILINE)


def is_smiles(word: str) -> bool:
    """Whether the word has the syntax of SMILES. This works without RDKit."""
    end, open_rings = 0, set[str]()
    while step := _SMILES_STEP.match(word, end, limits.MAX_CHARACTERS):
        rings = _RING_NUMBER.findall(step[1])
        if len(set(rings)) < len(rings) and open_rings.isdisjoint(rings):
            return False  # This would close a ring on its first atom, as the name C11 does.
        for ring in rings:
            open_rings ^= {ring}
        end = step.end()
    is_closed = not open_rings and word.count("(") == word.count(")")
    return 0 < end == len(word) and is_closed and word[-1] not in ".-=#$:/\\<>"


def _has_kekule_structure(molecule: Any) -> bool:
    import networkx

    graph = kekule_graph(molecule)
    return 2 * len(networkx.max_weight_matching(graph, True, None)) == len(graph)


def _sanitise_aromatic(molecule: Any, chem: Any, where: str) -> None:
    """Sanitise a molecule that RDKit could not kekulise, as happens with large benzenoids."""
    steps = chem.SanitizeFlags
    chem.SanitizeMol(
        molecule, steps.SANITIZE_ALL ^ steps.SANITIZE_KEKULIZE ^ steps.SANITIZE_SETAROMATICITY
    )
    aromatic = [
        atom
        for atom in molecule.GetAtoms()
        if atom.GetIsAromatic()
        or any(bond.GetBondType().name == "AROMATIC" for bond in atom.GetBonds())
    ]
    if not all(atom.IsInRing() for atom in aromatic):
        raise ValueError("an atom outside the rings is marked as aromatic")
    if _has_kekule_structure(molecule):
        return
    problem = "the aromatic rings have no Kekulé structure"
    if any(atom.GetAtomicNum() != 6 or atom.GetFormalCharge() for atom in aromatic):
        raise ValueError(f"{problem}; state their charges and hydrogens, as in [nH]")
    warnings.warn(f"{where}: {problem}", stacklevel=2)


def _molecule(parse: Callable[[Any], Any], invalid: str, where: str) -> Content:
    """Return the sanitised molecule, without hydrogen atoms. `parse` is given `rdkit.Chem`."""
    chem = optional("rdkit.Chem", "reading molecules", "chem")
    with optional("rdkit.rdBase", "reading molecules", "chem").BlockLogs():
        try:
            if (written := parse(chem)) is None:
                raise ValueError(invalid)
            if not written.GetNumAtoms():
                raise ValueError("the molecule has no atoms")
            limits.check(written.GetNumAtoms(), limits.MAX_ATOMS, "atoms")
            try:
                chem.SanitizeMol(molecule := chem.Mol(written))
            except chem.KekulizeException:
                _sanitise_aromatic(molecule := written, chem, where)
            return Content(chem.RemoveHs(molecule, updateExplicitCount=True, sanitize=False))
        except (ValueError, RuntimeError) as error:
            raise ValueError(f"{where}: {' '.join(str(error).split())[:200]}") from None


def molecule_of_smiles(word: str, line: int) -> Content:
    limits.check(len(word), limits.MAX_CHARACTERS, "characters in one SMILES")
    # RDKit would take the rest of the word for a name, after a space or a character beyond ASCII.
    is_plain = word.isascii() and len(word.split()) == 1
    return _molecule(
        lambda chem: chem.MolFromSmiles(word, sanitize=False) if is_plain else None,
        f"{shorten(word)!r} is not valid SMILES",
        f"line {line}",
    )


def _molecule_of_record(record: str, line: int) -> Content:
    where = f"the molecule from line {line} on"
    if len(_END_OF_MOLECULE.findall(record)) > 1:
        raise ValueError(f"{where} is followed by another; put a line $$$$ between them")
    for atoms, bonds in _STATED_COUNTS.findall(record):
        limits.check(int(atoms), limits.MAX_ATOMS, "atoms")
        limits.check(int(bonds), limits.MAX_EDGES, "bonds")
    return _molecule(
        lambda chem: chem.MolFromMolBlock(record, sanitize=False, removeHs=False),
        "RDKit cannot parse it as a .mol file",
        where,
    )


def read_sdf(source: Source, _: Hints) -> Iterator[Content]:
    """Yield the molecule of a .mol file, or each one of an .sdf file."""
    line = 1
    for record in _END_OF_RECORD.split(source.text):
        if record.strip():
            yield _molecule_of_record(record, line)
        line += record.count("\n") + 1

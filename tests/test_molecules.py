"""Kekulé structures and Hosoya indices of molecules, from RDKit's objects and from files."""

import random
import sys
from collections import Counter
from fractions import Fraction
from math import comb

import networkx as nx
import pytest
from command import printed, refusal, run
from lattices import buckminsterfullerene
from writers import workbook

from exact_haf import (
    count_matchings,
    count_perfect_matchings,
    edge_probabilities,
    matching_polynomial,
    plan,
    read,
    sample_perfect_matchings,
)

Chem = pytest.importorskip("rdkit.Chem")

NAMED = {"benzene": "c1ccccc1", "biphenyl": "c1ccccc1-c1ccccc1", "azulene": "c1ccc2cccc2cc1"}
COUNTS = "2\n4\n2"


def smiles_of(graph, seed=0):
    """Write a graph as aromatic carbon atoms, in a random sequence."""
    molecule, atoms = Chem.RWMol(), random.Random(seed).sample(list(graph), len(graph))
    index = {v: molecule.AddAtom(Chem.AtomFromSmiles("c")) for v in atoms}
    for u, v in graph.edges:
        molecule.AddBond(index[u], index[v], Chem.BondType.AROMATIC)
    for atom in molecule.GetAtoms():
        atom.SetIsAromatic(True)
    return Chem.MolToSmiles(molecule, canonical=False)


@pytest.mark.parametrize(
    ("smiles", "count"),
    [
        ("c1ccc2c(c1)ccc1ccccc12", 5),  # phenanthrene
        ("c1cc2ccc3cccc4ccc(c1)c2c34", 6),  # pyrene
        ("c1cc2ccc3ccc4ccc5ccc6ccc1c7c2c3c4c5c67", 20),  # coronene
        ("Cc1ccccc1", 2),  # The methyl group holds no double bond.
        ("c1ccncc1", 2),
        ("c1cc[nH]c1", 1),
        ("c1ccc2[nH]ccc2c1", 2),
        ("O=C1C=CC(=O)C=C1", 1),
        ("C1=CC=CC=CC=C1", 2),  # It has two structures, although it is not aromatic.
        ("[cH+]1cccccc1", 1),  # A charge stays on its atom.
        ("CC", 1),
        ("c1ccccc1.c1ccccc1", 4),
        ("N#Cc1ccccc1", 2),
        ("[O-][N+](=O)c1ccccc1", 2),
        # These have an atom with two double bonds.
        ("O=C=O", 1),
        ("C=C=Cc1ccccc1", 2),
        ("c1ccccc1S(=O)(=O)c1ccccc1", 4),
        ("CS1(=O)=CC=CC=C1", 2),
        ("C1=C=CC=CC=CC=C1", 1),
    ],
)
def test_kekule_structures(smiles, count):
    molecule = Chem.MolFromSmiles(smiles)
    Chem.Kekulize(kekulised := Chem.Mol(molecule), clearAromaticFlags=True)
    forms = [molecule, kekulised, Chem.AddHs(molecule), Chem.MolFromSmiles(smiles, sanitize=False)]
    assert count_perfect_matchings(forms) == [count] * 4
    assert (
        printed(smiles, "--format", "smiles") == printed(Chem.MolToMolBlock(molecule)) == str(count)
    )


def test_hosoya_indices():
    """Those of the alkanes are Fibonacci numbers, and those of the rings Lucas numbers."""
    molecules = map(Chem.MolFromSmiles, ["C", "CCCCCC", "[2H]C(C)(C)C", "C1CCCCC1", "c1ccccc1"])
    assert count_matchings(map(Chem.AddHs, molecules)) == [1, 13, 4, 18, 18]
    assert matching_polynomial(Chem.MolFromSmiles("Cc1ccccc1")) == [1, 7, 13, 5]
    assert printed("CCCCCC\nc1ccccc1\n", "--matchings") == "13\n18"


def test_the_other_graph_functions():
    orders = edge_probabilities(Chem.MolFromSmiles("c1ccc2ccccc2c1"))
    assert Counter(orders.values()) == {Fraction(2, 3): 4, Fraction(1, 3): 7}
    assert orders[8, 3] == Fraction(1, 3)  # the bond between the rings, as RDKit lists it
    ketene = Chem.MolFromSmiles("CC=C=O")
    assert edge_probabilities(ketene) == {(1, 2): 1, (2, 3): 1}
    assert sample_perfect_matchings(ketene, 1) == [{(1, 2), (2, 3)}]
    assert plan(ketene).precision == "exact"
    benzene = Chem.MolFromSmiles("c1ccccc1")
    benzene.GetBondWithIdx(0).SetIntProp("w", 5)
    assert count_perfect_matchings(benzene, weight="w") == 6


def test_molecules_without_a_definite_graph():
    for molecule, cause in (
        (Chem.MolFromSmiles("C~C"), "no definite order"),
        (Chem.MolFromSmarts("C-,=C"), "no definite order"),
        (Chem.MolFromSmiles("*1ccccc1"), "dummy atom"),
        (Chem.MolFromSmiles("C1=CS23=CC=CC(=C2C=C1)C=CC=3"), "can move"),
    ):
        with pytest.raises(ValueError, match=f"graph 0 of the list.*{cause}"):
            count_perfect_matchings([molecule])


@pytest.mark.slow
def test_molecules_that_rdkit_cannot_kekulise():
    """A parallelogram of a x b hexagons has binomial(a + b, a) Kekulé structures."""
    graph = nx.Graph()
    for i in range(10):
        for j in range(10):
            x = 2 * j + i
            nx.add_cycle(
                graph, [(i, x), (i, x + 1), (i, x + 2), (i + 1, x + 2), (i + 1, x + 1), (i + 1, x)]
            )
    for seed in range(3):
        assert printed(smiles_of(graph, seed), "--format", "smiles") == str(comb(20, 10))
    assert printed(smiles_of(buckminsterfullerene())) == "12500"


def test_rings_without_a_kekule_structure():
    status, out, err = run("-", stdin="c1cc2cc3cccc4cc5cccc6cc(c1)c2c(c34)c56 triangulene\n")
    assert (status, out) == (0, "0\n") and "line 1" in err and "no Kekulé structure" in err
    assert "[nH]" in refusal("c1ccnc1 pyrrole\n")
    for smiles in "O=c1cccc[nH]1", "[cH-]1cccc1":  # Aromatic bonds in a .mol file lose a hydrogen.
        assert "hydrogens" in refusal(
            Chem.MolToMolBlock(Chem.MolFromSmiles(smiles), kekulize=False)
        )


def test_a_note_of_several_lines_is_no_molecule():
    assert "same line" in refusal('smiles,note\nc1ccccc1,"one\nCC, two"\n')


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{1}\n"),
        ("", "{1} {0}\n"),
        ("", "{1} pure {0}, 99%\n"),
        ("", "{0} {1}\n"),
        ("", "1,2-dihydro {0},{1}\n"),
        ("", "{1}\t7\n"),
        ("```\nMy molecules\n\nname;smiles\n", "{0};{1}\n"),
        ("", "{1} InChI=1S/{0}\n"),
        ("| name | SMILES |\n|---|---|\n", "| {0} | {1} |\n"),
        ("", "'{0}'|'{1}'\n"),
        ("smiles name\n", "{1} {0}\n"),
        ("# molecules\nid,Name,SMILES,mass\n", '7,"{0}, pure",{1},78.1\n'),
    ],
)
def test_lists_of_smiles(header, form):
    assert printed(header + "".join(form.format(*item) for item in NAMED.items())) == COUNTS


def test_two_columns_of_smiles():
    text = "name,reactant smiles,product smiles\nhydrogenation,c1ccccc1,C1CCCCC1\n"
    assert "--name" in refusal(text)
    assert printed(text, "--name", "reactant smiles") == "2"
    assert "choose from mol, scaffold_smiles" in refusal("mol,scaffold_smiles\nC=CC,C=C\n")
    assert printed("name,smiles\nCO,[C-]#[O+]\nmethanol,CO\n") == "1\n1"
    assert printed("smiles,parent_smiles\nCCO,c1ccccc1\n") == "1"


def test_smiles_in_a_workbook():
    assert printed(workbook(M=list(NAMED.items()))) == COUNTS


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("CCO ethanol\nCCCC butane\n", "1\n1"),
        ("smiles,target,weight\nCCO,P1,2\nCCO,P2,5\n", "1\n1"),
        ("CCC,alkane\nCCCC,alkane\n", "1\n1"),
        ("smiles,source,target\nc1ccccc1,zinc,EGFR\n", "2"),
        ("c1ccccc1 aromatic\nc1ccncc1 aromatic\n", "2\n2"),
        ("c1ccccc1 78 5\nC=C 28 1\nCC=C 42 2\n", "2\n1\n1"),
    ],
)
def test_thin_evidence_of_smiles(text, value):
    assert "--format smiles" in refusal(text)
    assert printed(text, "--format", "smiles") == value


def test_files_of_molecules(tmp_path):
    molecules = [Chem.AddHs(Chem.MolFromSmiles(smiles)) for smiles in NAMED.values()]
    for write in Chem.MolToMolBlock, Chem.MolToV3KMolBlock:
        text = "".join(write(molecule) + "> <mass>\n1 2\n\n$$$$\n" for molecule in molecules)
        assert printed(text) == printed(text.replace("\n", "\r\n")) == COUNTS
        assert "$$$$" in refusal("".join(map(write, molecules)))
    (path := tmp_path / "small.smi").write_text("CC\nCO\n")  # This is valid graph6 too.
    assert [Chem.MolToSmiles(molecule) for molecule in read(path)] == ["CC", "CO"]
    path.write_text("[H]C1=CC=CN1[H]")
    assert Chem.MolToSmiles(read(path)) == "c1cc[nH]c1"


@pytest.mark.parametrize("bad", ["c1ccccc", "C(C)(C)(C)(C)C", "cc", "C=C\xe9", "C" * 10_001])
def test_a_bad_molecule_stops_the_list_with_one_line(bad, capfd):
    status, out, err = run("-", "--format", "smiles", stdin=f"C=C\n{bad}\nC=C\n")
    assert (status, out, err.count("\n"), capfd.readouterr().err) == (2, "1\n", 1, "")
    assert "line 2" in err


def test_an_empty_file():
    for name in "smiles", "sdf":
        assert "no matrix or graph" in refusal("\n", "--format", name)


def test_flags_that_need_more_than_a_molecule():
    for flag in "--loop", "--permanent", "--study":
        assert flag in refusal("C=C\n", flag, "--format", "smiles")


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit.Chem", None)
    assert "exact_haf[chem]" in refusal("c1ccccc1 benzene\nC=C ethene\n")

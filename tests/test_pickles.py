"""Users' pickles hold module paths, so the public classes must stay importable from those."""

import pickle
import re

from exact_haf import GaussianRational, Plan, PowerTrace, Result, haf, study

# Written by release 0.1.0.
STORED = (
    b"(lp0\nccopy_reg\n_reconstructor\np1\n(cexact_haf.results\nResult\np2\nc__builtin__\n"
    b"object\np3\nNtp4\nRp5\n(dp6\nVvalue\np7\ncexact_haf.arithmetic.gaussian\n"
    b"GaussianRational\np8\n(cgmpy2.gmpy2\nfrom_binary\np9\n(c_codecs\nencode\np10\n"
    b"(V\x03\x01\x01\\u0000\\u0000\\u0000\x01\x02\np11\nVlatin1\np12\ntp13\nRp14\ntp15\nRp16\n"
    b"g9\n(g10\n(V\x03\x02\x01\\u0000\\u0000\\u0000\x03\x01\np17\ng12\ntp18\nRp19\ntp20\nRp21\n"
    b"tp22\nRp23\nsVerror\np24\nF0.0\nsVproved\np25\nI01\nsVmethod\np26\nVdefinition\np27\n"
    b"sVprecision\np28\nVexact\np29\nsVseconds\np30\nF0.5\nsbag1\n(cexact_haf.results\nPlan\n"
    b"p31\ng3\nNtp32\nRp33\n(dp34\ng26\nVglynn\np35\nsg28\nVdouble\np36\nsg30\nF1.5\nsVmemory\n"
    b"p37\nF2000000.0\nsbag1\n(cexact_haf.methods.powertrace\nPowerTrace\np38\ng3\nNtp39\n"
    b"Rp40\n(dp41\nVtraces\np42\nVminpoly\np43\nsVsieve\np44\nVsigns\np45\nsVtrace_precision\n"
    b"p46\nNsVsum_precision\np47\nNsbag1\n(cexact_haf.study.table\nTable\np48\ng3\nNtp49\n"
    b"Rp50\n(dp51\nV_columns\np52\n(Vorder\np53\nVrun\np54\ntp55\nsV_rows\np56\n(lp57\n(dp58\n"
    b"g53\nI4\nsg54\nVa\np59\nsasba."
)


def test_pickles_of_release_0_1_0_open():
    result, plan, method, table = pickle.loads(STORED)
    assert result == Result(GaussianRational("1/2", -3), 0.0, True, "definition", "exact", 0.5)
    assert plan == Plan("glynn", "double", 1.5, 2e6)
    assert method == PowerTrace("minpoly", "signs")
    assert haf([[1]], repeats=[6], method=method) == 15
    assert table.records() == [{"order": 4, "run": "a"}]


def test_new_pickles_name_the_same_modules():
    for cls in GaussianRational, Result, Plan, PowerTrace, study.Table:
        assert f"c{cls.__module__}\n{cls.__name__}\n".encode() in STORED


def test_a_state_is_stored_as_its_class_and_arguments():
    stored = b"cexact_haf.optics.state\nGaussianState\n(N((I3\nI0\nl(I0\nI3\nllI2\ntR."
    state = pickle.loads(stored)
    assert state.click_probability([1]) == 0.5
    names = set(re.findall(rb"exact_haf[\w.]*", pickle.dumps(state, 0)))
    assert names == {b"exact_haf.optics.state"}

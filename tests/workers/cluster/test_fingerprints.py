from simopt.workers.cluster.fingerprints import Fingerprint, Standard

LAPTOP, USUAL, ODD = ({"solver": Fingerprint(digest, compiled=True)} for digest in "abc")


def test_nodes_may_share_another_build_than_this_machines():
    said = []
    standard, nodes = Standard(LAPTOP, said.append), [ODD, USUAL, USUAL]
    assert [bool(standard.fault(node, nodes)) for node in nodes] == [True, False, False]
    assert len(said) == 1


def test_this_machines_build_wins_if_any_node_has_it():
    standard, nodes = Standard(ODD, print), [USUAL, USUAL, ODD]
    assert [bool(standard.fault(node, nodes)) for node in nodes] == [True, True, False]

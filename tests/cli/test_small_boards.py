"""The heaps that the manual and `flash --board` promise, so that the agent cannot outgrow them."""

import pytest

from boards import crowd, on_boards, tighten

pytestmark = pytest.mark.usefixtures("mosquitto_program")


def settles_and_tightens(fleet):
    fleet.wait_for_share(0.97)
    assert tighten(fleet) == []
    assert not any("restarting" in fleet.log(each) for each in fleet.instruments)


def test_full_agents_with_7_neighbours(tmp_path, board32, frozen_board32):
    kinds = [(frozen_board32, 96, False), (board32, 160, False)]
    with on_boards(tmp_path, crowd(8), kinds) as fleet:
        settles_and_tightens(fleet)


def test_guards_with_24_neighbours(tmp_path, board32, frozen_board32):
    """Those in the middle have the hardest proofs. The rest get room, which makes them quicker."""
    kinds = [(frozen_board32, 1000, True)] * 25
    kinds[11:13] = [(board32, 128, True), (frozen_board32, 80, True)]
    with on_boards(tmp_path, crowd(25), kinds) as fleet:
        settles_and_tightens(fleet)


def test_both_roles_together_with_tls_on_the_heap(tmp_path, frozen_board32):
    kinds = [(frozen_board32, 128, False), (frozen_board32, 100, True)]
    with on_boards(tmp_path, crowd(8), kinds, has_tls=True) as fleet:
        settles_and_tightens(fleet)

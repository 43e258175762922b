from tests.ui.screen.rig import Rig


def changes(rig):
    return [float(text[2:].replace("−", "-")) for text in rig.texts() if text.startswith("Δ ")]


def test_it_shows_each_leads_change_until_a_new_baseline_is_taken():
    rig = Rig("sim:st_elevation?onset_s=20&st_mv=0.15", "480x320")
    rig.advance(2)
    rig.tap("ST")
    assert "No ST: learning" in rig.texts()
    rig.advance(80)
    assert len(changes(rig)) == 2
    assert abs(changes(rig)[0] - 0.15) < 0.025
    rig.tap("New baseline", "Replace")
    assert changes(rig) == [0, 0]

"""An id never prints a line of its own."""

import pytest

from rutloc.cli.terminal import columns
from tests.commands import run


@pytest.mark.parametrize("control", ["\n", "\x0b", "\x85", "\u2028", "\x1b[1E"])
def test_a_control_character_in_an_id_is_spelt_out(control, tmp_path):
    zones, proof, odd = tmp_path / "zones.csv", tmp_path / "proof", f"a{control}Forged"
    zones.write_text(f'zone,x,y,demand\n"{odd}",0,0,1\nb,9,9,1\n', "utf-8")
    for words in [
        ["solve", "--proof", proof],
        ["verify", proof],
        ["sweep", "--vary", "count=0,2"],
        ["evaluate", "--open", odd, "--forbid", odd],
        ["solve", "--count", 0],
        ["solve", "--require", "nowhere"],
    ]:
        printed = run(*words, "--zones", zones, "--alpha", 0.2).output
        assert f"{ascii(odd)[1:-1]}" in printed and odd not in printed


def test_columns_line_up_and_hold_no_markup():
    assert columns([("[b]x", "1"), ("東京都", "22")]) == ["[b]x     1", "東京都  22"]

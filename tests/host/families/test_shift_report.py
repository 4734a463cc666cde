"""What `info` says about the rows of a scanned panel."""

import json
import re
from pathlib import Path

import pytest

from ledchain.host.cli import main


def info(tmp_path, capsys, keys):
    """The text and the JSON for a small display at 500 Hz."""
    path = tmp_path / "panel.toml"
    path.write_text(f'chip = "sct2024"\nchips = 1\ndepth = 3\nrefresh_hz = 500\n{keys}')
    assert main(["info", str(path)]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert main(["info", str(path), "--json"]) == 0
    return text, json.loads(capsys.readouterr().out)


def test_info_says_how_often_rows_change_and_how_long_they_settle(tmp_path, capsys):
    keys = 'scan = 8\nrows = "shift"\nrow_visits = 1\nblank_ns = 2000'
    text, figures = info(tmp_path, capsys, keys)
    assert figures["row_visits"] == 1
    assert figures["row_changes_hz"] == pytest.approx(8 * 500, rel=0.001)
    assert 2000 <= figures["row_settle_ns"] < 2000 + 1e9 / 12e6
    assert "row changes 4,000 a second; each row is selected once a cycle" in text
    assert f"row settling {figures['row_settle_ns']:,.0f} ns" in text
    assert "row clock pulse" in text


def test_a_display_without_rows_has_no_such_figures(tmp_path, capsys):
    text, figures = info(tmp_path, capsys, "")
    assert "row changes" not in text and "row_changes_hz" not in figures


MANUAL = Path(__file__).parents[3] / "docs" / "reference" / "panels.md"


@pytest.mark.slow
def test_the_manual_has_the_true_cost_of_each_remedy_for_ghosts(tmp_path, capsys):
    section = MANUAL.read_text(encoding="utf-8").split("## Ghosts")[1].split("\n## ")[0]
    rows = [line.split(" | ") for line in re.findall(r"^\| (.*%.*) \|$", section, re.M)]
    assert len(rows) >= 4
    for visits, blank_ns, *costs in rows:
        keys = f"blank_ns = {blank_ns}\n" + f"row_visits = {visits}" * visits.isdigit()
        (path := tmp_path / "panel.toml").write_text(f'base = "hub75-64x64"\n{keys}')
        assert main(["info", str(path), "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert costs == [
            f"{found['row_changes_hz']:,.0f}",
            f"{found['refresh_hz']:.1f}",
            f"{found['lit']:.1%}",
            f"{found['dark_ms_at_percent']['10']:.1f}",
        ]

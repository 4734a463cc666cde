from dataclasses import replace

import pytest

from ledchain.gateware.datasheets import DATASHEETS, Family
from ledchain.gateware.errors import InputError
from ledchain.host.families.table import REPORTS, family_report


def test_every_family_has_a_report_and_no_other_gets_one():
    assert REPORTS.keys() == set(Family)
    with pytest.raises(InputError, match="WS2801's family 'ws2801' has no report"):
        family_report(replace(DATASHEETS["sct2024"], name="WS2801", family="ws2801"))

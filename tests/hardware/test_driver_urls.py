import re
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from safewatt_hardware.drivers import DriverUrlError, describe
from safewatt_hardware.drivers.decibels import level_after
from safewatt_hardware.transmitter import FULL
from support import ROOT

NETWORKED = "minicircuits://h?enable=1&error_db=1"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "a driver is a URL"),
        ("visa://h", "unknown driver 'visa'; the drivers are gpio, hmc472, minicircuits, pe4302"),
        ("gpio://?enable=1&puls=2", "'puls' is unknown; its options are active, delay_ms, enable"),
        ("gpio://?enable=1&enable=2", "'enable' is given twice"),
        ("gpio://?enable=4&pulse=04", "pin 4 is used twice, by enable and pulse"),
        ("gpio://?enable=GPIO4", "enable must be a whole number"),
        ("gpio://pi?enable=4", "takes no host"),
        ("gpio://?enable=1&active=yes", "active must be one of high, low"),
        ("gpio://?enable=1&error_db=-0.0001", "error_db must be a decimal number from 0 to 20"),
        ("pe4302://?data=1&clock=2&latch=3", "needs enable, the pin of a switch"),
        ("pe43711://?enable=4&data=1&clock=2&latch=3", "needs error_db"),
        ("hmc472://?enable=7&lines=1,2,3", "lines must be 6 pin numbers"),
        ("hmc472://?enable=7&lines=1,2,3,4,5,7", "pin 7 is used twice"),
        ("minicircuits://h?error_db=1", "needs enable"),
        (f"{NETWORKED}&password=a%0Ab", "printable"),
        (f"{NETWORKED}&password=100%", "stray %"),
        ("scpi://h", "needs full_dbm"),
        ("scpi://?full_dbm=0", "needs a host"),
        ("scpi://h:0?full_dbm=0", "the port must be"),
        ("scpi://h?full_dbm=nan", "full_dbm must be a decimal number"),
        ("scpi://h?full_dbm=inf", "full_dbm must be a decimal number"),
        ("scpi://h?full_dbm=0&min_dbm=1", "min_dbm leaves no setting"),
        ("sim://?level=1", "its options are none"),
    ],
)
def test_a_bad_url_is_refused_with_its_cause(url, cause):
    with pytest.raises(DriverUrlError, match=re.escape(cause)):
        describe(url)


@pytest.mark.parametrize(
    "url",
    [
        f"{NETWORKED}&password=ab&secret",
        f"{NETWORKED}&password=secret;",
        f"{NETWORKED}&pasword=secret",
        "minicircuits://user:secret@h?enable=1&error_db=1",
        "user:secret@h",
    ],
)
def test_no_error_shows_a_password(url):
    with pytest.raises(DriverUrlError) as caught:
        describe(url)
    assert "secret" not in str(caught.value)


@given(
    st.sampled_from(["scpi://", "scpi://h?full_dbm=", "gpio://?enable=", f"{NETWORKED}&password="]),
    st.text("0123456789-+.,:%&=?[]e_²\n ", max_size=8),
)
def test_any_text_is_described_or_refused_in_one_line(start, rest):
    try:
        outcome = describe(start + rest).overshoot >= 1
    except DriverUrlError as error:
        outcome = "\n" not in str(error)
    assert outcome


@pytest.mark.parametrize(
    ("url", "endpoint"),
    [
        ("scpi://Lab-1?full_dbm=0", "lab-1:5025"),
        ("scpi://[::1]:5555/?full_dbm=0", "[::1]:5555"),
        (NETWORKED, "h:23/1"),
        (f"{NETWORKED}&channel=1", "h:23/1"),
        (f"{NETWORKED}&channel=2", "h:23/2"),
        ("gpio://?enable=1", None),
    ],
)
def test_one_instrument_has_one_endpoint(url, endpoint):
    assert describe(url).endpoint == endpoint


def test_a_generator_is_continuous_and_exact_unless_told():
    spec = describe("scpi://127.0.0.1:5025?full_dbm=0")
    assert (spec.overshoot, list(spec.steps), spec.can_cut_off) == (1, [], False)
    assert describe("scpi://h?full_dbm=0&error_db=3").overshoot == pytest.approx(10**0.3)


@given(st.integers(0, 70000))
def test_a_loss_becomes_a_level_that_is_rounded_up(loss_mdb):
    exact = FULL * Decimal(10) ** (Decimal(-loss_mdb) / 10000)
    assert exact <= level_after(loss_mdb) < exact + Decimal("1.001")


def test_a_driver_of_another_package_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "acme_driver.py").write_text(
        "from safewatt_hardware.drivers import DriverSpec\n"
        "def describe(url):\n"
        "    return DriverSpec(object, steps=[0, url.whole('top', 1, 9)])\n"
    )
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[safewatt.drivers]\nacme = acme_driver:describe\nbroken = acme_driver:missing\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    spec = describe("acme://?top=7")
    assert (spec.steps, spec.modules) == ([0, 7], None)
    with pytest.raises(DriverUrlError, match="'broken' does not load"):
        describe("broken://")


def test_the_manual_shows_a_good_url_for_every_driver():
    urls = re.findall(
        r'^driver = "(.*?)"', (ROOT / "docs/reference/drivers.md").read_text(), re.MULTILINE
    )
    assert all(describe(url).modules for url in urls)
    assert len({url.partition(":")[0] for url in urls}) == 10

import pytest

from app.accounts import audit

DETAILS = (
    "event 12",
    "event 123",
    "at SY.TA1 (Storm)",
    "TA1 of SY",
    "Tromsø O'Brien",
    "/data/2024-01-31.mseed",
)


@pytest.mark.parametrize(
    ("search", "rows"),
    [
        ("EVENT 12", [0]),
        ("123 eve", [1]),
        ("eve 123", []),
        ("sy.ta1", [2]),
        ("stor", [2]),
        ("tromsø o'brien", [4]),
        ("2024-01-31", [5]),
        ("10.0.0.3 anna", [3]),
        ("' & | ! :* \\ (", []),
        ("\0", []),
    ],
)
def test_entries_are_found_by_their_words(session, search, rows):
    for k, detail in enumerate(DETAILS):
        audit.record(session, audit.Actor("anna", f"10.0.0.{k}"), "change", detail)
    assert [entry.detail for entry in audit.entries(session, search, None, 9)] == [DETAILS[k] for k in rows]


def test_a_page_is_filled_from_before_the_latest_entries(session):
    for k in range(2100):
        audit.record(session, audit.Actor("anna"), "login" if k % 1000 else "publish", str(k))
    rare = audit.entries(session, "publish", None, 3)
    assert [entry.detail for entry in rare] == ["2000", "1000", "0"]
    assert [entry.detail for entry in audit.entries(session, "login", rare[1].id, 2)] == ["999", "998"]

import pytest

from plaidcli.report.kit.numbers import rounded_labels


@pytest.mark.parametrize(
    ("texts", "labels"),
    [
        (["0.3333333333", "21.80123", "-1.23456e-7"], ["0.333", "21.8", "-1.23e-07"]),
        (["35046.25", "1234567890123.5"], ["35046", "1.23e+12"]),
        (["7.00012345", "7.00034567"], ["7.0001", "7.0003"]),
        (["0.25", "0.2500100"], ["0.25", "0.25001"]),
        (["0,3333333", "0,6666667"], ["0.333", "0.667"]),
        (["", "control", "0.123456"], ["", "control", "0.123"]),
    ],
)
def test_long_numbers_are_rounded_as_far_as_they_stay_apart(texts, labels):
    assert rounded_labels(texts) == dict(zip(texts, labels, strict=True))


@pytest.mark.parametrize(
    "texts", [["1.1", "1.10"], ["0000007", "20240131"], ["1.0000", "1.00000"], ["GSM1.23456", "NA"]]
)
def test_names_and_codes_stay_as_they_are(texts):
    assert list(rounded_labels(texts).values()) == texts

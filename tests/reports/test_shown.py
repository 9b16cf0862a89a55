import pytest

from monitor.reports.shown import against, duration, exact_duration, percent, plain, stated


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (percent(1 - 1 / 31_536_000), "99.9999%"),
        (percent((2_592_000 - 2_593) / 2_592_000), "99.8999%"),
        (percent((2_592_000 - 2_592) / 2_592_000), "99.9000%"),
        (percent(0.0, 7), "0.0000000%"),
        (percent(None), "-"),
        (stated(0.9999), "99.99%"),
        (stated(1.0), "100%"),
        (against(0.99999962, 0.9999995), "99.99996%"),
        (duration(90_061), "1d 1h"),
        (exact_duration(90_061), "1d 1h 1m 1s"),
        (exact_duration(0.8), "<1s"),
        (plain("a\x1b[2J\nb\u202e e\u0301"), "a [2J b é"),
    ],
)
def test_figures_as_text(text, wanted):
    assert text == wanted

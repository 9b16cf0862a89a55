import json

import pytest
from typer.testing import CliRunner

from monitor.cli.objective import group
from monitor.errors import UsageError

APPENDIX = "g827 --element 2xNPE:450 --element 2xIPCE:850 --element 2xIPCE:{} --element 3xICPCE:1450"


def run(line):
    result = CliRunner().invoke(group, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def figures(line):
    return json.loads(run(f"{line} --format json"))


@pytest.mark.parametrize(
    ("line", "ar", "intensity"),
    [
        ("g827", 0.91, 250),
        ("g827 --priority HIGH", 0.98, 70),
        ("g827 --element NPE:1095 --priority standard", 0.9945, 11.6),
        ("g827 --element npe:1095km --priority high", 0.99912, 5.4),
        ("g827 --element NPE:450 IPCE:850", 0.9948, 17.4),
        ("g827 --element NPE:air=730", 0.9945, 11.6),
        ("g827 --element NPE:2000,air=730", 0.9945, 11.6),
        ("g827 --element NPE:1095,air=100,submarine", 0.9945, 11.6),
        (APPENDIX.format(3500), 0.8533, 126.8),
        (APPENDIX.format(3500) + " --icpce-as-npe", 0.9433, 126.8),
        (APPENDIX.format(4050) + " --icpce-as-npe", 0.9393, 136.8),
        ("g827 --element NPE:450 --protection IPCE:850 --switch 1e-5:0.1 --switch 2e-5:0.2", 0.99996325, 0.3451),
        ("g827 --element NPE:450 --protection IPCE:850 --working-paths 5", 0.99998075, 0.1251),
        ("f1703 --section international:30", 0.999852, 53),
        ("f1703 --section access:30 --section short-haul:105 --section long-haul:960", 0.997948, 313.4),
        ("f1703 --section Access:30 short_haul:105 longhaul:960", 0.997948, 313.4),
    ],
)
def test_worked_values(line, ar, intensity):
    found = figures(line)
    assert (found["ar"], found["outage_intensity"]) == (ar, intensity)


def test_the_text_shows_the_working():
    text = run("g827 --element NPE:450 --element IPCE:850")
    assert "at least 0.9948 (99.48%)" in text
    assert "UR = (0 + 5 x 5) x 1e-4 = 0.0025" in text
    assert "In series: OI = 8 + 9.4 = 17.4" in text
    assert "Note" not in text


def test_a_standard_icpce_is_noted_in_both_formats():
    assert "--icpce-as-npe" in run("g827 --element ICPCE:1450")
    assert "Table 3" in figures("g827 --element ICPCE:1450")["notes"][0]


def test_a_radio_link_is_compared_with_g827():
    link = "f1703 --section access:30 short-haul:105 long-haul:960"
    standard, high = figures(link)["g827"], figures(f"{link} --priority high")["g827"]
    assert (standard["ar"], standard["within"]) == (0.9945, True)
    assert (high["ar"], high["within"]) == (0.99912, False)
    assert "EXCEEDS" in run(f"{link} --priority high")


def test_f1703_counts_a_year_as_525_960_minutes():
    assert figures("f1703 --section access:30")["downtime_seconds_per_year"] == pytest.approx(262.98 * 60)


def test_error_objectives():
    found = figures("g826 --path vc4 --allocation 17.5%")
    assert (found["esr"], found["sesr"], found["bber"]) == (0.028, 0.00035, 0.000035)
    assert figures("g826 --mbps 622")["esr"] is None
    assert "ESR = 0.01 (given) x 50% = 0.005" in run("g826 --mbps 622 --esr 1% --allocation 0.5")


def test_a_connections_own_terms(tmp_path):
    config = tmp_path / "availmon.yaml"
    config.write_text(
        "connections:\n"
        "  - id: a\n"
        "    path: E1\n"
        "    objective: {g827: {priority: high, elements: [{type: NPE, km: 1095}]}, g826: {allocation: 10%}}\n"
    )
    assert figures(f"g827 -c {config} --connection a")["ar"] == 0.99912
    assert figures(f"g826 -c {config} --connection a")["esr"] == 0.004
    for line, message in [
        ("f1703 --connection a", "has no `objective.f1703`"),
        ("g827 --connection b", "no connection or service 'b'"),
        ("g827 --connection a --priority high", "leave out the other options"),
    ]:
        with pytest.raises(UsageError, match=message):
            run(f"{line} -c {config}")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("g827 --element NPE", "not a path element"),
        ("g827 --element PE:4", "not one of NPE, IPCE, ICPCE"),
        ("g827 --element NPE:far", "not a number"),
        ("g827 --element NPE:-4", "not a number"),
        ("g827 --element NPE:1,450", "write 1450 or 1.450"),
        ("g827 --element NPE:4,sea=3", "air=KM or submarine"),
        ("g827 --element NPE:450000", "lengths are in km"),
        ("g827 --priority pre-emptible", "not one of standard, high"),
        ("g827 --element NPE:4 --switch 1e-5:1", "need a --protection"),
        ("g827 --element NPE:4 --protection NPE:5 IPCE:6", "either path"),
        ("f1703", "give the link's sections"),
        ("f1703 --section access", "two parts"),
        ("f1703 --section access:251", "the most is 250 km"),
        ("g826", "give --mbps"),
        ("g826 --path STM-1", "not a path type"),
        ("g826 --path E1 --allocation 17.5", "write 17.5%"),
        ("g826 --mbps 0", "above 0 Mbit/s"),
    ],
)
def test_wrong_usage_is_explained(line, message):
    with pytest.raises(UsageError, match=message):
        run(line)

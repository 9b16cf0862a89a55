import os
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support.demo import demo
from tests.support.monitor import availmon
from tests.support.tools import ROOT


def test_the_wheel_is_whole_and_runs_the_demo_outside_the_checkout(tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)

    def files(folder):
        found = (Path(at, name) for at, _, names in os.walk(folder / "monitor", followlinks=True) for name in names)
        return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}

    assert files(site) == files(ROOT)
    monkeypatch.setenv("PYTHONPATH", os.fspath(site))
    where = [sys.executable, "-c", "import monitor; print(monitor.__file__)"]
    assert subprocess.check_output(where, cwd=tmp_path, text=True).startswith(os.fspath(site))
    availmon("init", cwd=tmp_path / "site")
    assert (site / "prometheus/alerts.yml").read_text() == (ROOT / "deploy/prometheus/alerts.yml").read_text()
    with demo(tmp_path) as started:
        assert "<html" in started.get("/").text
        assert 'id="monitordown"' in started.get("/docs/alerts.md").text
        assert started.metrics().value("availmon_state", connection="ber-lej-1") == 0

import json

import pytest
from typer.testing import CliRunner

from monitor.cli.main import build


@pytest.fixture
def availmon(tmp_path, monkeypatch):
    """Runs a command line in a folder of its own. Keywords are files to write first, with _ for the dot."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("AVAILMON_CONFIG", raising=False)

    def run(line, **files):
        for name, content in files.items():
            text = content if isinstance(content, str) else "\n".join(map(json.dumps, content))
            (tmp_path / name.replace("_", ".")).write_text(text)
        arguments = line.split()
        result = CliRunner().invoke(build(arguments), arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--format json" in line else result.stdout

    return run

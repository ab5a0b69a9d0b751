import json

import pytest
from typer.testing import CliRunner

from twin.cli import app


class Wectwin:
    """The command, run in this process."""

    def __call__(self, *arguments):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    def json(self, *arguments):
        result = self(*arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    def refusal(self, *arguments):
        result = self(*arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        return result.stderr


@pytest.fixture
def wectwin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Wectwin()


@pytest.fixture
def sea_file(tmp_path):
    """Writes made-up sea states, given as {hour: (hs, te)}."""

    def write(states, name="sea.csv"):
        rows = [f"2020-01-{1 + h // 24:02}T{h % 24:02}:00,{hs},{te}\n" for h, (hs, te) in states.items()]
        (tmp_path / name).write_text("time,hs,te\n" + "".join(rows))
        return tmp_path / name

    return write

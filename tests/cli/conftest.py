import pytest

from meshcolor.cli.app import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run the command in this process, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["meshcolor", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run

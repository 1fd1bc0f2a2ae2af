"""Help and usage errors, which typer and click produce between them."""

import pytest

from meshcolor.cli.app import main


@pytest.fixture
def run(monkeypatch, capsys):
    def run(line):
        monkeypatch.setattr("sys.argv", ["meshcolor", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("adapt in.msh", "Missing option"),
        ("adapt -o out.msh", "Missing argument"),
        ("color", "Missing argument"),
        ("verify", "Missing argument"),
        ("color in.msh -o", "requires an argument"),
        ("color in.msh --threads two", "--threads"),
        ("color in.msh --colour", "--colour"),
        ("color in.msh other.msh", "other.msh"),
        ("paint", "paint"),
        ("", "Commands"),
    ],
)
def test_a_usage_error_names_its_cause_and_ends_with_status_2(run, line, cause):
    status, output, errors = run(line)
    assert (status, output) == (2, ""), errors
    assert cause in errors and "Traceback" not in errors


@pytest.mark.parametrize("line", ["-h", "color -h", "verify --help", "adapt -h"])
def test_each_command_has_help(run, line):
    status, output, errors = run(line)
    assert (status, errors) == (0, "")
    assert output.startswith("Usage: meshcolor")

import pytest
from PIL import Image

from sphinpaint._cli import main


@pytest.fixture(autouse=True)
def always_in_empty_folder(in_empty_folder):
    pass


@pytest.fixture
def run(capsys):
    """Run a command that must succeed, quietly unless it `says` one line. Return its output."""

    def run(*arguments, says=None):
        status = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        assert (status, len(captured.err.splitlines())) == (0, 1 if says else 0), captured.err
        assert (says or "") in captured.err
        return captured.out

    return run


@pytest.fixture
def refused(capsys):
    """Run a command that must fail, and return its one line."""

    def refused(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        (line,) = capsys.readouterr().err.splitlines()
        assert status != 0
        return line

    return refused


@pytest.fixture
def warned(capsys):
    """Run a command that must succeed with one warning, and return that."""

    def warned(*arguments):
        status = main([str(argument) for argument in arguments])
        (line,) = capsys.readouterr().err.splitlines()
        assert (status, line[:20]) == (0, "sphinpaint: warning:")
        return line

    return warned


@pytest.fixture
def mask_file(in_empty_folder, mask):
    Image.fromarray(mask).save("mask.png")

import pytest


@pytest.fixture
def shown(monkeypatch):
    """The things that would be displayed in a notebook."""
    things = []
    monkeypatch.setattr("IPython.display.display", lambda thing, raw=False: things.append(thing))
    return things

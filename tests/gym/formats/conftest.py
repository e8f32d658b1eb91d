import pytest

from pdp_gym.formats.tables import sources


@pytest.fixture(params=["small", "large"])
def any_size(request, monkeypatch):
    """Large tables take another way through the readers, which must give the same."""
    if request.param == "large":
        monkeypatch.setattr(sources, "LARGE_BYTES", 0)
        monkeypatch.setattr(sources, "LARGE_ROWS", 1)


@pytest.fixture
def save(tmp_path):
    def saver(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saver

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers use all cores already

import pytest


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process and in an empty folder, and checks its exit code."""
    from curvefem.cli import execute

    monkeypatch.chdir(tmp_path)

    def call(*arguments, code=0):
        found = execute([str(argument) for argument in arguments])
        output = capsys.readouterr()
        assert found == code, output
        return output

    return call


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        (path := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save

"""The script that opens a result folder in ParaView."""

from importlib.resources import files


def script() -> str:
    """The text of view.py. It is the same for every run, and reads what it needs from its own folder."""
    return files(__package__).joinpath("paraview_script.py").read_text(encoding="utf-8")

"""The script that opens a result folder in ParaView."""

from importlib.resources import files


def script() -> str:
    """The text of view.py. It is the same for every run, and reads what it needs from its own folder."""
    main, fill, families = (
        files(__package__).joinpath(f"{name}.py").read_text(encoding="utf-8")
        for name in ("paraview_script", "paraview_fill", "families")
    )
    fill = fill.replace("from .families import families\n", families)
    return main.replace('FILL = ""', f"FILL = r'''\n{fill}'''")

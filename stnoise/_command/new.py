"""``stnoise new``: a study to start from."""

from pathlib import Path

from stnoise._atomic import create


def new_study(path: Path) -> None:
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it, such as {path / 'study.ipynb'}.")
    path = path if path.suffix == ".ipynb" else Path(f"{path}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not create(path, Path(__file__).with_name("study.ipynb").read_bytes()):
        raise ValueError(f"{path} exists already, and is kept. Choose another name.")
    print(f'Wrote {path}. Try: stnoise reproduce "{path}" --sweep tau=0.1,1,10')

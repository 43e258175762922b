import shutil
from pathlib import Path

FOLDER = Path(__file__).parent


def copy_of(name, folder):
    """Opening a store changes it."""
    return shutil.copytree(FOLDER / name, folder / name)

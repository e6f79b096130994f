"""The benchmark's networks and fronts, from a folder or from their publisher. None of them is shipped."""

import hashlib
import os
import warnings
from pathlib import Path

import numpy as np

from wdn_pymoo._core.progress import doing
from wdn_pymoo._io.files import FilePath, read_bytes
from wdn_pymoo._io.tables import read_frame
from wdn_pymoo.cases._exeter._figures import CHECKSUMS, FRONTS
from wdn_pymoo.errors import InputError, InputWarning
from wdn_pymoo.front import numbers

REPOSITORY = "MOEAFramework/RealWorldBenchmarks"
URL = f"https://raw.githubusercontent.com/{REPOSITORY}/a76c2460927f27b76cb5e5aa9f3b8c96a7d6a1dc/"
LICENCE = (
    "The Exeter files belong to their authors and are not part of wdn-pymoo. Some of the networks are "
    "licensed for non-commercial use only. Cite Wang, Guidolin, Savić and Kapelan (2015), "
    "doi:10.1061/(ASCE)WR.1943-5452.0000460."
)
# Where a problem's network and front may lie in a folder. The first pair is the repository's.
_LAYOUTS = (
    ("native/WDS/bin/{}.inp", "src/main/resources/pf/WDS/{}.reference"),
    ("{}.inp", "{}.reference"),
    ("{}/network.inp", "{}/best_known.csv"),
)
_BY_HAND = f"Or get the files of github.com/{REPOSITORY} yourself, and give their place as 'folder'."


def from_folder(name: str, folder: FilePath) -> tuple[Path, np.ndarray | None]:
    """The network's file, and the front if the folder has it."""
    root = Path(os.path.expanduser(folder))
    for layout in _LAYOUTS:
        network, front = (root / place.format(name) for place in layout)
        if network.is_file():
            if hashlib.sha256(read_bytes(network)).hexdigest() != CHECKSUMS[name]:
                text = f"{network} is not the published file, byte for byte. If its figures differ, "
                warnings.warn(text + "the published front does not apply.", InputWarning, stacklevel=3)
            return network, _read_front(name, front) if front.is_file() else None
    places = ", ".join(network.format(name) for network, _ in _LAYOUTS)
    raise InputError(f"{root} has none of {places}. Give another folder, or none to download the files.")


def fetched(name: str, url: str, cache: FilePath | None) -> tuple[Path, np.ndarray]:
    """The network's file in the cache, and the front. Only what the cache lacks is downloaded."""
    import pooch

    root = Path(os.path.expanduser(cache)) if cache is not None else pooch.os_cache("wdn-pymoo") / "exeter"

    def fetch(place: str, checksum: str | None) -> Path:
        address = f"{url.rstrip('/')}/{place}"
        file = root / Path(place).name
        try:
            with doing(f"Downloading {file.name}"):
                return Path(pooch.retrieve(address, checksum, file.name, root))
        except ValueError as error:
            raise InputError(f"{address} is not the published file: {error} {_BY_HAND}") from None
        except OSError as error:
            raise InputError(f"Cannot download {address} to {root}: {error}. Try again. {_BY_HAND}") from None

    network, front = (place.format(name) for place in _LAYOUTS[0])
    network_file = fetch(network, CHECKSUMS[name])
    front_file = fetch(front, None)
    try:
        return network_file, _read_front(name, front_file)
    except InputError:
        front_file.unlink()  # or the cache would keep a bad download
        raise


def _read_front(name: str, file: Path) -> np.ndarray:
    """Rows of cost and negated resilience. A front is known by its figures, in whichever format it comes."""
    if file.suffix == ".csv":
        F = numbers(read_frame(file), ("cost", "resilience"), str(file)) * [1, -1]
    else:
        try:
            F = np.array(read_bytes(file).split(), dtype=float).reshape(-1, 2) * [1e6, 1]
        except ValueError:
            F = np.empty((0, 2))
    count, cost, resilience = FRONTS[name]
    if len(F) != count or not np.allclose(F.mean(axis=0), [cost, -resilience], rtol=1e-5, atol=0):
        raise InputError(
            f"{file} is not the published front of {name}, which has {count} points with a mean cost of "
            f"{cost:,.0f} and a mean resilience of {resilience:.5f}. Get it from github.com/{REPOSITORY}."
        )
    return F

"""The free space of a Nav2 map."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image
from rasterio import Affine
from rasterio.features import shapes
from scipy import ndimage

from sampling_planner.arrays import Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries.outlines import MAX_MEGABYTES, Drawing, Outline
from sampling_planner.io.readers.yaml_file import read_yaml
from sampling_planner.io.text import check_size

MAX_CELLS = 40_000_000
MAX_CELL_METRES = 1e6
# No robot fits through a narrower gap.
MIN_PASSAGE_CELLS = 3
# A room below this share of the largest is the inside of furniture, or a stray ray.
MIN_ROOM_SHARE = 0.2
# Map savers write unknown cells in this grey, which their own threshold would call free.
UNKNOWN_GREY = 205


@dataclass(frozen=True)
class _MapFile:
    """The keys of a map's YAML file."""

    image: Path
    resolution: float  # [m] of a cell
    origin: tuple[float, float]  # [m] of the lower left corner
    yaw: float  # [rad]
    free_threshold: float  # a cell is free if its occupancy, from 0 to 1, is below this
    negate: bool  # whether white is occupied
    mode: str

    def cells_to_map(self, rows: int) -> Affine:
        """From a column and a row of the image, whose rows run downwards, to x and y."""
        x, y = self.origin
        cos = self.resolution * np.cos(self.yaw)
        sin = self.resolution * np.sin(self.yaw)
        return Affine(cos, sin, x - sin * rows, sin, -cos, y + cos * rows)


def read_nav2(path: Path) -> Drawing:
    """An outline for each large room of the map that the YAML file describes."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError("an image has no scale. Name the map's YAML file instead.")
    keys = read_yaml(path)
    try:
        file = _map_file(keys, path.parent)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"not a Nav2 map, which has image, resolution, origin and free_thresh ({error!r})."
        ) from None
    rooms = _large_rooms(_free_cells(file))
    found = shapes(rooms.astype("uint8"), mask=rooms, transform=file.cells_to_map(len(rooms)))
    areas = [Outline("free space", shapely.geometry.shape(outline)) for outline, _ in found]
    return Drawing(None, areas, is_local=True)


def _map_file(keys: dict[str, Any], folder: Path) -> _MapFile:
    image = folder / keys["image"]
    resolution = float(keys["resolution"])
    x, y, yaw = map(float, keys["origin"])
    if np.isnan(yaw):
        yaw = 0.0
    if not (0 < resolution < MAX_CELL_METRES and np.isfinite([x, y, yaw]).all()):
        raise ValueError(f"the resolution is {resolution} and the origin {[x, y, yaw]}")
    return _MapFile(
        image=image,
        resolution=resolution,
        origin=(x, y),
        yaw=yaw,
        free_threshold=float(keys["free_thresh"]),
        negate=keys.get("negate", 0) in (1, "1", "true"),
        mode=str(keys.get("mode", "trinary")).lower(),
    )


def _free_cells(file: _MapFile) -> Mask:
    brightness, opaque = _read_image(file.image)
    if file.mode == "raw":
        # The pixel's value is the occupancy in per cent.
        return brightness * 255 / 100 < file.free_threshold
    occupancy = brightness if file.negate else 1 - brightness
    free = (occupancy < file.free_threshold) & opaque
    if file.mode == "trinary" and not file.negate:
        free &= np.round(brightness * 255) != UNKNOWN_GREY
    return free


def _read_image(path: Path) -> tuple[NDArray[np.floating[Any]], Mask]:
    """The brightness (rows, columns) from 0 to 1, and which cells are opaque."""
    check_size(path, MAX_MEGABYTES)
    try:
        with Image.open(path) as image:
            if image.width * image.height > MAX_CELLS:
                raise ValueError(f"it has more than {MAX_CELLS:,} cells, the limit")
            if image.mode.startswith("I"):  # grey, in 16 bits
                brightness = np.asarray(image, dtype="float32") / 65535
                return brightness, np.full(brightness.shape, True)
            pixels = np.asarray(image.convert("RGBA"))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"its image {path} cannot be read: {error}.") from None
    return pixels[..., :3].mean(axis=2, dtype="float32") / 255, pixels[..., 3] == 255


def _large_rooms(free: Mask) -> Mask:
    passable = ndimage.binary_opening(free, np.ones((MIN_PASSAGE_CELLS, MIN_PASSAGE_CELLS)))
    room_of_cell, _ = ndimage.label(passable)
    sizes = np.bincount(room_of_cell.ravel())
    sizes[0] = 0  # the cells that are in no room
    is_large = sizes > MIN_ROOM_SHARE * sizes.max()
    return is_large[room_of_cell]

"""The free space of a Nav2 map."""

from pathlib import Path

import numpy as np
import shapely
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
# Smaller patches of free cells are the insides of furniture, and stray rays.
MIN_SHARE = 0.2


def read_nav2(path: Path) -> Drawing:
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError("an image has no scale. Name the map's YAML file instead.")
    keys = read_yaml(path)
    try:
        image, cell = path.parent / keys["image"], float(keys["resolution"])
        (x, y, yaw), limit = map(float, keys["origin"]), float(keys["free_thresh"])
        negate = keys.get("negate", 0) in (1, "1", "true")
        yaw = 0.0 if np.isnan(yaw) else yaw
        if not (0 < cell < 1e6 and np.isfinite([x, y, yaw]).all()):
            raise ValueError(f"the resolution is {cell} and the origin {[x, y, yaw]}")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"not a Nav2 map, which has image, resolution, origin and free_thresh ({error!r})."
        ) from None
    free = _free_cells(image, str(keys.get("mode", "trinary")).lower(), negate, limit)
    # No robot fits through a gap of a cell or two.
    rooms, _ = ndimage.label(ndimage.binary_opening(free, np.ones((3, 3))))
    sizes = np.bincount(rooms.ravel())
    sizes[0] = 0
    large = (sizes > MIN_SHARE * sizes.max())[rooms]
    cos, sin, height = cell * np.cos(yaw), cell * np.sin(yaw), len(free)
    to_map = Affine(cos, sin, x - sin * height, sin, -cos, y + cos * height)
    found = shapes(large.astype("uint8"), large, transform=to_map)
    areas = [Outline("free space", shapely.geometry.shape(outline)) for outline, _ in found]
    return Drawing(None, areas, is_local=True)


def _free_cells(path: Path, mode: str, negate: bool, limit: float) -> Mask:
    check_size(path, MAX_MEGABYTES)
    try:
        with Image.open(path) as image:
            if image.width * image.height > MAX_CELLS:
                raise ValueError(f"it has more than {MAX_CELLS:,} cells, the limit")
            if image.mode.startswith("I"):
                shade, opaque = np.asarray(image, dtype="float32") / 65535, True
            else:
                pixels = np.asarray(image.convert("RGBA"))
                shade = pixels[..., :3].mean(axis=2, dtype="float32") / 255
                opaque = pixels[..., 3] == 255
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"its image {path} cannot be read: {error}.") from None
    if mode == "raw":
        return shade * 255 / 100 < limit
    # Map savers write unknown cells in this grey, which their own threshold would call free.
    known = np.round(shade * 255) != 205 if mode == "trinary" and not negate else True
    return ((shade if negate else 1 - shade) < limit) & opaque & known

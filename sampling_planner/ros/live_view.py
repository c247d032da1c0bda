"""The mission so far, on standard topics, for RViz and Foxglove."""

import pathlib
import time
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
import yaml
from geometry_msgs.msg import Point, PoseStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from sampling_planner.arrays import Floats
from sampling_planner.geometry.grid import Grid
from sampling_planner.io.runs.logs import Rows, by_robot, points_of
from sampling_planner.io.text import read_text, write_text
from sampling_planner.mission.mission_file import default_mission
from sampling_planner.model.sites import Sites
from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.reporting.assessment import krige
from sampling_planner.reporting.run_log import RunLog
from sampling_planner.reporting.run_progress import samples_so_far
from sampling_planner.ros.session import Session, unwatched

# Viewers work in single precision, so the frame's origin is the region's south-west corner.
FRAME = "sampling_planner"
MIDDLE_FRAME = "sampling_planner_middle"
VIEW_PIXELS = np.array([760, 620])  # what the site may take of the window that the config opens
CELLS = 6_000  # in a map; enough for a glance, and quick to krige
MAX_PATHS = 20  # robots that get a topic of their own; the markers show all
MAX_POINTS = 5_000  # of a timed mission's tracks, and of its readings; more are thinned
MAX_LOAD = 0.1  # the share of the recorder's time that it may take
MIN_PAUSE_SECONDS = 1.0
MARKER_UNIT = 1 / 600  # as a share of the region's size: about a pixel


class _Style(NamedTuple):
    kind: int
    size: int  # in MARKER_UNIT
    colour: tuple[float, float, float]


_STYLES = {
    "region": _Style(Marker.LINE_LIST, 2, (1.0, 1.0, 1.0)),
    "cells": _Style(Marker.LINE_LIST, 1, (0.6, 0.6, 0.6)),
    "paths": _Style(Marker.LINE_LIST, 1, (1.0, 0.8, 0.2)),
    "samples": _Style(Marker.SPHERE_LIST, 4, (1.0, 1.0, 1.0)),
    "robots": _Style(Marker.SPHERE_LIST, 10, (1.0, 0.3, 0.1)),
    "waypoints": _Style(Marker.CUBE_LIST, 7, (0.1, 0.9, 0.3)),
}


class LiveView:
    """It costs nothing until someone subscribes."""

    def __init__(self, mission: Mission, base: BaseStation, log: RunLog, session: Session) -> None:
        self._mission = mission
        self._base = base
        self._log = log
        self._region = mission.survey.region
        kinds = {"estimate": OccupancyGrid, "uncertainty": OccupancyGrid, "markers": MarkerArray}
        kinds |= {f"path_{robot}": Path for robot in mission.robots[:MAX_PATHS]}
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publishers = {
            name: session.node.create_publisher(
                kind, f"view/{name}", kept, event_callbacks=unwatched()
            )
            for name, kind in kinds.items()
        }
        self._grid = Grid.with_cells(self._region, CELLS)
        self._next_update = 0.0
        self._middle = ((self._region.high - self._region.low) / 2).tolist()
        self._publish_frame(session, kept)

    def _publish_frame(self, session: Session, qos: Any) -> None:
        """RViz draws only in a frame that TF knows. Where there is RViz, there is tf2_msgs."""
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            return
        middle = TransformStamped(child_frame_id=MIDDLE_FRAME)
        middle.header.frame_id = FRAME
        middle.transform.translation.x, middle.transform.translation.y = self._middle
        publisher = session.node.create_publisher(TFMessage, "/tf_static", qos)
        publisher.publish(TFMessage(transforms=[middle]))

    def write_rviz_config(self, path: pathlib.Path) -> None:
        """The packaged one, with this mission's topics and a view that the site fills."""
        config = yaml.safe_load(read_text(default_mission().with_name("live_view.rviz")))
        manager = config["Visualization Manager"]
        for display in manager["Displays"]:
            name = display["Topic"]["Value"].removeprefix("/view/")
            display["Topic"]["Value"] = self._publishers[name].topic_name
        pixels_per_length = float(np.min(VIEW_PIXELS / (self._region.high - self._region.low)))
        manager["Views"]["Current"]["Scale"] = pixels_per_length
        path.parent.mkdir(exist_ok=True)
        write_text(path, yaml.safe_dump(config, sort_keys=False))

    def update(self) -> None:
        """Publishes what has subscribers, unless it has done so too recently."""
        started = time.monotonic()
        if started < self._next_update:
            return
        wanted = {n: p for n, p in self._publishers.items() if p.get_subscription_count()}
        messages = self._maps() if wanted.keys() & {"estimate", "uncertainty"} else {}
        for name, publisher in wanted.items():
            if name == "markers":
                messages[name] = self._markers()
            elif name.startswith("path"):
                messages[name] = self._path(int(name.removeprefix("path_")))
            publisher.publish(messages[name])
        seconds = time.monotonic() - started
        self._next_update = started + max(MIN_PAUSE_SECONDS, seconds / MAX_LOAD)

    def _maps(self) -> dict[str, Any]:
        survey, samples = samples_so_far(self._mission.survey, self._log)
        sites = Sites.at(self._grid.points, max((sample.time for sample in samples), default=0.0))
        mean, variance = krige(survey, samples).predict(sites)
        return {
            "estimate": self._image((mean - mean.min()) / (np.ptp(mean) or 1)),
            "uncertainty": self._image(np.sqrt(variance / survey.model.variance)),
        }

    def _image(self, shares: Floats) -> Any:
        """From 1 to 98, which RViz's costmap colours run through; -1 outside the region."""
        grid = self._grid
        image = OccupancyGrid()
        cells = np.nan_to_num(grid.spread(1 + 97 * np.clip(shares, 0, 1)), nan=-1)
        image.header.frame_id = FRAME
        image.info.resolution = grid.cell
        image.info.height, image.info.width = grid.shape
        image.info.origin.position.y = float(
            grid.corner[1] - grid.cell * len(cells) - self._region.low[1]
        )
        image.data = cells[::-1].round().astype(int).ravel().tolist()
        return image

    def _points(self, places: Iterable[Any]) -> list[Any]:
        shifted = np.reshape(list(places), (-1, 2)) - self._region.low
        return [Point(x=x, y=y) for x, y in shifted.tolist()]

    def _sampled_places(self) -> dict[int, list[tuple[float, float]]]:
        """By their source, in the order in which they were taken."""
        if self._mission.survey.timed:
            return _thinned(self._log.timed.logs.readings)
        places = defaultdict(list)
        for sample in sorted(self._base.samples.values(), key=lambda sample: sample.id):
            places[sample.robot].append((sample.x, sample.y))
        return places

    def _driven_places(self) -> dict[int, list[tuple[float, float]]]:
        """By robot. Only a timed mission has tracks between its samples."""
        if self._mission.survey.timed:
            return _thinned(self._log.timed.logs.fixes)
        return self._sampled_places()

    def _path(self, robot: int) -> Any:
        path = Path()
        path.header.frame_id = FRAME
        for point in self._points(self._driven_places().get(robot, [])):
            pose = PoseStamped(header=path.header)
            pose.pose.position = point
            path.poses.append(pose)
        return path

    def _markers(self) -> Any:
        mission = self._mission
        tracks = self._base.tracks.values()
        cells = list(mission.network.cells.values()) if mission.network else []
        sampled = self._sampled_places().values()
        driven = self._driven_places().values()
        layers = {
            "region": _edges([self._region.polygon]),
            "cells": _edges(cells),
            "paths": [end for own in driven for leg in pairwise(own) for end in leg],
            "samples": [place for own in sampled for place in own],
            "robots": [track.position for track in tracks],
            "waypoints": [track.segment[1] for track in tracks],
        }
        return MarkerArray(markers=[self._marker(*layer) for layer in layers.items() if layer[1]])

    def _marker(self, name: str, places: list[Any]) -> Any:
        style = _STYLES[name]
        marker = Marker(ns=name, type=style.kind, points=self._points(places))
        marker.header.frame_id = FRAME
        marker.color.r, marker.color.g, marker.color.b = style.colour
        marker.color.a = 1.0
        size = style.size * MARKER_UNIT * self._region.size
        marker.scale.x = marker.scale.y = marker.scale.z = size
        return marker


def _thinned(rows: Rows) -> dict[int, list[tuple[float, float]]]:
    """The positions of each robot's readings or fixes, with the latest among them."""
    stride = len(rows) // MAX_POINTS + 1
    return {
        robot: [(x, y) for x, y in points_of(own[::-stride][::-1]).tolist()]
        for robot, own in by_robot(rows).items()
    }


def _edges(shapes: list[shapely.Geometry]) -> list[Any]:
    """Both ends of each edge, as a list of lines takes them."""
    if not shapes:
        return []
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shapes)))
    return [end for ring in rings for edge in pairwise(ring) for end in edge]

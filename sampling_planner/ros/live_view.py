"""The mission so far, on standard topics, for RViz and Foxglove."""

import pathlib
import time
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
import yaml
from geometry_msgs.msg import Point, PoseStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from sampling_planner.arrays import Floats
from sampling_planner.geometry.grid import Grid
from sampling_planner.io.text import read_text, write_text
from sampling_planner.mission.mission_file import default_mission
from sampling_planner.model.sites import Sites
from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.mission import Mission, NodeMission
from sampling_planner.reporting.assessment import krige
from sampling_planner.reporting.real_samples import as_measured
from sampling_planner.ros.session import Session

# Viewers work in single precision, so the frame's origin is the region's south-west corner.
FRAME, MIDDLE_FRAME = "sampling_planner", "sampling_planner_middle"
VIEW_PIXELS = np.array([760, 620])  # what the site may take of the window that the config opens
CELLS = 6_000
LOAD = 0.1  # the share of the time that it may take


class LiveView:
    """It costs nothing until someone subscribes."""

    def __init__(self, mission: Mission, base: BaseStation, session: Session) -> None:
        self._mission, self._base, self._region = mission, base, mission.survey.region
        kinds = {"estimate": OccupancyGrid, "uncertainty": OccupancyGrid, "markers": MarkerArray}
        kinds |= {f"path_{robot}": Path for robot in mission.robots[:20]}
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publishers = {
            name: session.node.create_publisher(kind, f"view/{name}", kept)
            for name, kind in kinds.items()
        }
        self._grid, self._next = Grid.with_cells(self._region, CELLS), 0.0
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
        if (started := time.monotonic()) < self._next:
            return
        wanted = {n: p for n, p in self._publishers.items() if p.get_subscription_count()}
        messages = self._maps() if wanted.keys() & {"estimate", "uncertainty"} else {}
        for name, publisher in wanted.items():
            if name == "markers":
                messages[name] = self._markers()
            elif name.startswith("path"):
                messages[name] = self._path(int(name.removeprefix("path_")))
            publisher.publish(messages[name])
        self._next = started + max(1.0, (time.monotonic() - started) / LOAD)

    def _maps(self) -> dict[str, Any]:
        survey, samples = as_measured(self._mission.survey, list(self._base.samples.values()))
        sites = Sites.at(self._grid.points, max((sample.time for sample in samples), default=0.0))
        mean, variance = krige(survey, samples).predict(sites)
        return {
            "estimate": self._image((mean - mean.min()) / (np.ptp(mean) or 1)),
            "uncertainty": self._image(np.sqrt(variance / survey.model.variance)),
        }

    def _image(self, shares: Floats) -> Any:
        """From 1 to 98, which RViz's costmap colours run through; -1 outside the region."""
        grid, image = self._grid, OccupancyGrid()
        cells = np.nan_to_num(grid.spread(1 + 97 * np.clip(shares, 0, 1)), nan=-1)
        image.header.frame_id, image.info.resolution = FRAME, grid.cell
        image.info.height, image.info.width = grid.shape
        image.info.origin.position.y = float(
            grid.corner[1] - grid.cell * len(cells) - self._region.low[1]
        )
        image.data = cells[::-1].round().astype(int).ravel().tolist()
        return image

    def _points(self, places: Iterable[Any]) -> list[Any]:
        shifted = np.reshape(list(places), (-1, 2)) - self._region.low
        return [Point(x=x, y=y) for x, y in shifted.tolist()]

    def _path(self, robot: int) -> Any:
        path = Path()
        path.header.frame_id = FRAME
        own = [(s.x, s.y) for _, s in sorted(self._base.samples.items()) if s.robot == robot]
        for point in self._points(own):
            path.poses.append(pose := PoseStamped(header=path.header))
            pose.pose.position = point
        return path

    def _markers(self) -> Any:
        mission, tracks = self._mission, list(self._base.tracks.values())
        cells = list(mission.network.cells.values()) if isinstance(mission, NodeMission) else []
        samples = [
            (s.robot, s.x, s.y)
            for _, s in sorted(self._base.samples.items(), key=lambda i: i[0][::-1])
        ]
        legs = [p[1:] for a, b in pairwise(samples) if a[0] == b[0] for p in (a, b)]
        layers = {
            "region": (Marker.LINE_LIST, _edges([self._region.polygon]), 2, (1.0, 1.0, 1.0)),
            "cells": (Marker.LINE_LIST, _edges(cells), 1, (0.6, 0.6, 0.6)),
            "paths": (Marker.LINE_LIST, legs, 1, (1.0, 0.8, 0.2)),
            "samples": (Marker.SPHERE_LIST, [sample[1:] for sample in samples], 4, (1.0, 1.0, 1.0)),
            "robots": (
                Marker.SPHERE_LIST,
                [track.position for track in tracks],
                10,
                (1.0, 0.3, 0.1),
            ),
            "waypoints": (
                Marker.CUBE_LIST,
                [track.segment[1] for track in tracks],
                7,
                (0.1, 0.9, 0.3),
            ),
        }
        markers = []
        for name, (kind, places, size, colour) in layers.items():
            markers.append(marker := Marker(ns=name, type=kind, points=self._points(places)))
            marker.header.frame_id, marker.color.a = FRAME, 1.0
            marker.color.r, marker.color.g, marker.color.b = colour
            marker.scale.x = marker.scale.y = marker.scale.z = size * self._region.size / 600
        return MarkerArray(markers=[marker for marker in markers if marker.points])


def _edges(shapes: list[shapely.Geometry]) -> list[Any]:
    rings = (
        [shapely.get_coordinates(r) for r in shapely.get_rings(shapely.get_parts(shapes))]
        if shapes
        else []
    )
    return [point for ring in rings for point in np.repeat(ring, 2, axis=0)[1:-1]]

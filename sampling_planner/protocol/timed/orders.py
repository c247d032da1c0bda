"""Routes as the messages and the journals hold them."""

from typing import Any

import numpy as np

from sampling_planner.problem.route import Route
from sampling_planner.protocol.core.messages import PathOrder
from sampling_planner.protocol.core.store import Record


def route_of(order: PathOrder) -> Route:
    """The route that an order gives."""
    return Route(np.column_stack([order.x, order.y]), order.halts)


def columns_of(route: Route) -> dict[str, Any]:
    """The fields of an order that hold its route."""
    x, y = route.points.T.astype(float)
    return {"x": x, "y": y, "halts": route.halts.astype(int)}


def record_of(order: PathOrder) -> Record:
    """For a journal. Its `route` has rows of x, y and the halt."""
    return {
        "node": order.node,
        "robot": order.robot,
        "plan": order.plan,
        "route": np.column_stack([order.x, order.y, order.halts]).tolist(),
        "ends_at": order.ends_at,
        "lead": order.lead,
    }


def order_from(record: Record) -> PathOrder:
    """The reverse of `record_of`."""
    rows = np.array(record["route"], dtype=float)
    return PathOrder(
        node=record["node"],
        robot=record["robot"],
        plan=record["plan"],
        **columns_of(Route(rows[:, :2], rows[:, 2].astype(int))),
        ends_at=float(record["ends_at"]),
        lead=float(record["lead"]),
    )

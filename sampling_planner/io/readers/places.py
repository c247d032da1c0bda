"""What can be said of places without loading a GIS library."""

LOCAL = "local"  # the name of coordinates that are not on Earth


def describe_place(lon: float, lat: float) -> str:
    """A place for a message, such as 35.30372°N 80.73100°W."""
    north_or_south = "S" if lat < 0 else "N"
    east_or_west = "W" if lon < 0 else "E"
    return f"{abs(lat):.5f}°{north_or_south} {abs(lon):.5f}°{east_or_west}"

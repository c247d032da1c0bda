"""Regions from the files that ground stations, GIS programs and Nav2 write."""

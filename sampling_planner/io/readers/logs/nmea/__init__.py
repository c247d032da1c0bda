"""NMEA 0183, the sentences of receivers, sounders and other instruments on boats."""

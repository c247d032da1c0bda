"""The `ros` transport: topics, QoS, and the processes of a mission."""

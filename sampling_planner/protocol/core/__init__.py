"""What all actors share: messages, rounds, liveness and a robot's duties."""

"""The moves of one replica, at the temperature of its rung."""

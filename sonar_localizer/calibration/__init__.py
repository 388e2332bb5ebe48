"""Finding the compass's offset, and each sonar's bias, from a recording alone."""

__all__: list[str] = []

"""Whether times with no zone may be read in `timezone`. Its default is a guess, and no guess is stored."""

from monitor.config.model import Config


def is_zone_set(config: Config) -> bool:
    return "timezone" in config.model_fields_set


def with_zone_assumed(config: Config) -> Config:
    """For a command that stores nothing."""
    return config.model_copy(update={"timezone": config.timezone})


def lacks_zone(text: str) -> str:
    """Why such a time is refused."""
    return f"{text!r} has no zone, and `timezone` is not set; set it, such as `timezone: UTC`, and replay the rejects"

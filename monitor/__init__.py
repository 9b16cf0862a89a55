"""availmon, a streaming availability monitor.

The command line, the configuration, the HTTP API and the metrics are the public interface.
Of the Python package, only the names in `__all__` are.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]

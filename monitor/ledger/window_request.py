"""A maintenance window that a person asks for, by command or over HTTP."""

from typing import Any

from pydantic import ValidationError

from monitor.config.maintenance import Window
from monitor.config.model import Config
from monitor.config.problems import describe
from monitor.errors import UsageError
from monitor.ledger.maintenance import WindowEntry
from monitor.ledger.store import Ledger


def add_window(ledger: Ledger, config: Config, fields: dict[str, Any], by: str) -> tuple[WindowEntry, list[str]]:
    """Stores it, and warns of what it does not cover today. A circuit may well be listed later."""
    try:
        window = Window.model_validate(fields)
        window.check_order(config.timezone)
    except ValidationError as error:
        raise UsageError("; ".join(describe(error, Window, fields))) from None
    except ValueError as error:
        raise UsageError(str(error)) from None
    if not window.reason.strip():
        raise UsageError("reason: a stored window needs one, for the report that cites it")

    subjects = [*config.connections, *config.services]
    known = {*ledger.connections(), *config.by_id, *(service.id for service in config.services)}
    warnings = [f"there is no connection or service {name!r} yet" for name in window.connections if name not in known]
    if not any(window.labels.items() <= each.labels.items() for each in (*subjects, config.defaults)):
        warnings.append("no connection or service has these labels yet")
    if not window.connections and not window.labels:
        warnings.append("this window names no connection and no label, so it covers everything")
    return ledger.maintenance.add(window, by, config.timezone), warnings

"""availmon notify"""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import ConfigFile
from monitor.errors import AvailmonError, UsageError

if TYPE_CHECKING:
    from monitor.config.model import Config

group = typer.Typer(help="Notifications, by webhook or any service that Apprise knows.", no_args_is_help=True)

Notify = Annotated[
    list[str] | None,
    typer.Option(metavar="URL", help="Also send every notification to this webhook or Apprise URL. Repeatable."),
]


@group.command("test")
def send_tests(config_file: ConfigFile = None, notify: Notify = None) -> None:
    """Send a test message to each entry under `notify`, and say which took it."""
    import msgspec

    from monitor.config.load import load_config
    from monitor.config.notify import url_for_links
    from monitor.config.values import split_address
    from monitor.notify.delivery import destinations_of
    from monitor.notify.messages import for_a_test
    from monitor.notify.sending import in_background

    config = with_receivers(load_config(config_file), notify)
    destinations = destinations_of(config.notify)
    if not destinations:
        raise UsageError("there is nobody to notify: add `notify` to the configuration, or give --notify URL")
    now, url = int(time.time()), url_for_links(config.http, *split_address(config.listen))
    attempts = [in_background(each, msgspec.json.encode(for_a_test(now, url)), lambda: None) for each in destinations]
    for destination, attempt in zip(destinations, attempts, strict=True):
        if error := attempt.exception():
            print(f"{destination.name}: failed: {error}")
        else:
            print(
                f"{destination.name}: sent" + (f", and got the ticket {attempt.result()}" if attempt.result() else "")
            )
    if failed := sum(bool(each.exception()) for each in attempts):
        raise AvailmonError(f"{failed} of {len(attempts)} did not take the message")


def with_receivers(config: "Config", urls: list[str] | None) -> "Config":
    """An http(s) address is a webhook, unless it belongs to a service that Apprise knows."""
    if not urls:
        return config
    from pydantic import ValidationError

    from monitor.config.notify import Receiver
    from monitor.notify.delivery import apprise_service

    try:
        added = [Receiver.model_validate({"url" if apprise_service(url) else "webhook": url}) for url in urls]
    except ValidationError:
        raise UsageError("--notify: write a webhook's http(s) address, or a URL that Apprise can use") from None
    return config.model_copy(update={"notify": (*config.notify, *added)})

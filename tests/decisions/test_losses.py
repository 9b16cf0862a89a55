import json

from monitor.ledger import losses
from tests.decisions.desk import DAY, HOUR, Desk


def test_a_loss_is_listed_and_cancelled(tmp_path):
    desk = Desk(tmp_path, {})
    assert desk.run("losses", "list") == "There are no losses.\n"
    with desk.ledger() as ledger:
        ledger.entries.add(losses.KIND, losses.Loss("errors", 2, "deleted", 7, 3, DAY, DAY + HOUR)._asdict(), "Kafka")
    assert desk.run("losses", "list").startswith("Loss 1: Kafka topic errors, partition 2: 3 messages were deleted")
    assert "by ana, Sent again" in desk.run("losses", "cancel", 1, "--reason", "Sent again", "--by", "ana")
    (loss,) = json.loads(desk.run("losses", "list", "--format", "json"))
    assert (loss["start"], loss["cancelled_by"]) == ("2025-11-10T00:00:00Z", "ana")

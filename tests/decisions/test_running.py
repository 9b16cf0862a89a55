import time

from tests.decisions.desk import Desk
from tests.support.figures import status
from tests.support.monitor import running
from tests.support.tools import eventually


def test_a_running_monitor_follows_commands(tmp_path):
    down_since = int(time.time()) - 70 * 86_400
    settings = {"connections": [{"id": "a"}]}
    desk = Desk(tmp_path, settings, [status(name, down_since, "inactive") for name in ("a", "gone")])
    with running(tmp_path, settings) as monitor:
        eventually(lambda: monitor.value("availmon_state", connection="a") == 0)
        desk.run("withdraw", "add", "--connection", "a", "--start", down_since, "--reason", "Wrong port")
        desk.run("retire", "gone", "--at", "yesterday")
        eventually(lambda: monitor.value("availmon_state", connection="a") == 2)
        eventually(lambda: monitor.value("availmon_excluded", connection="gone") == 1)
        desk.run("withdraw", "cancel", 1, "--reason", "Right port")
        eventually(lambda: monitor.value("availmon_state", connection="a") == 0)

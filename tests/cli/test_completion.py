import os

import pytest

from tests.support.monitor import availmon


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("availmon wi", "withdraw"), ("availmon report --for", "--format"), ("availmon run --role se", "serve")],
)
def test_the_shell_is_offered_commands_flags_and_choices(typed, offered):
    asking = {"_AVAILMON_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    assert availmon(env=os.environ | asking).stdout.split() == [offered]

# :2: the environment variable AVAILMON_TEST_UNSET is not set
store: ${AVAILMON_TEST_UNSET}

from monitor.exporter.merging import counters_of, merged
from monitor.sources.source import counters, gauges


def of_a_worker(records, up, lag):
    return [
        counters("records", "", [], {(): records}),
        gauges("kafka_up", "", [], {(): up}),
        gauges("lag", "", ["partition"], lag),
    ]


def test_two_workers_that_both_claim_a_partition_and_one_that_has_ended():
    families = [*of_a_worker(1, 1, {0: 5, 1: 9}), *of_a_worker(2, 0, {1: 7}), *counters_of(of_a_worker(4, 1, {2: 3}))]
    found = [[(each.name, *each.labels.values(), each.value) for each in family.samples] for family in merged(families)]
    assert found == [[("records_total", 7)], [("kafka_up", 0)], [("lag", "0", 5), ("lag", "1", 9)]]

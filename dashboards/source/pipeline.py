"""The monitor itself: is it running, keeping up, and taking what it is sent?"""

from dashboards.source import styles
from dashboards.source.panels import Column, dashboard, graph, stat, table, timeline
from dashboards.source.queries import MONITOR, MONITOR_STYLE
from dashboards.source.styles import Json

_OURS = "and on (job, instance) availmon_build_info"
_LAG = "max by (topic, partition) (availmon_kafka_consumer_lag_records)"
_RATE: Json = {"unit": "suffix:records/s", "decimals": 0}


def _commit_time(quantile: float) -> str:
    return f"histogram_quantile({quantile}, sum by (le) (rate(availmon_store_commit_seconds_bucket[$__rate_interval])))"


def _collectors() -> list[Json]:
    probes = graph(
        "Probes",
        {
            "{{outcome}}": "sum by (outcome) (rate(availmon_probes_total[$__rate_interval]))",
            "void: {{cause}}": "sum by (cause) (rate(availmon_probes_void_total[$__rate_interval]))",
        },
        {"unit": "suffix:probes/s", "min": 0},
        "A void probe failed through the prober's own trouble, and gives unknown time.",
    )
    answering = timeline(
        "Collectors",
        {
            "Prober {{instance}}": "1 - max by (instance) (availmon_prober_trouble)",
            "SNMP {{device}}": "max by (device) (availmon_snmp_agent_up)",
            "Prometheus {{source}}": "max by (source) (availmon_prometheus_up)",
            "Site {{instance}}": "max by (instance) (availmon_collect_kafka_up)",
        },
        styles.UP,
    )
    behind = graph(
        "Collectors' backlog",
        {
            "Prometheus {{source}}": "max by (source) (availmon_prometheus_lag_seconds)",
            "Spool of {{instance}}": "max by (instance) (availmon_collect_spool_age_seconds)",
        },
        styles.DURATION | {"min": 0},
    )
    return [probes, answering, behind]


def build() -> Json:
    no_kafka = "No Kafka"
    now = [
        stat("Monitor", MONITOR, MONITOR_STYLE),
        stat("Ledger", "min(availmon_store_up)", styles.UP, "Down if any process cannot use it."),
        stat("Kafka", "min(availmon_kafka_up)", styles.UP, "Down if any consumer cannot reach it.", no_kafka),
        stat(
            "Topics missing",
            "sum(max by (topic) (availmon_kafka_topic_missing))",
            styles.trouble_count("red"),
            absent=no_kafka,
        ),
        stat(
            "Partitions unavailable",
            "sum(max by (topic, partition) (availmon_kafka_partition_unavailable))",
            styles.trouble_count("red"),
            absent=no_kafka,
        ),
        stat("Messages waiting", f"sum({_LAG})", styles.COUNT, absent=no_kafka),
        stat(
            "Behind by",
            "time() - (max(availmon_horizon_timestamp_seconds) > 0)",
            styles.DURATION | styles.steps("green", (120, "orange"), (300, "red")),
            "The age of the horizon. When caught up, it is `stale_after`: 30 s by default.",
        ),
        stat("Connections", "sum(max by (state) (availmon_connections))", styles.COUNT),
        stat(
            "Rejected in this range",
            "round(sum(increase(availmon_records_rejected_total[$__range])))",
            styles.trouble_count("orange"),
        ),
        stat(
            "Kinds of doubt",
            "count(time() - max by (kind) (availmon_doubt_last_timestamp_seconds) < 900)"
            " or 0 * group(availmon_build_info)",
            styles.trouble_count("orange"),
            "In the last 15 minutes. The monitor's wall has examples.",
        ),
    ]
    per_process = "max by (instance)"
    processes = table(
        "Processes",
        ("instance", "role", "version"),
        [
            Column(
                "Running for",
                f"time() - {per_process} (process_start_time_seconds {_OURS})",
                styles.DURATION,
            ),
            Column("Ledger", f"{per_process} (availmon_store_up)", styles.UP),
            Column(
                "Configuration",
                f"{per_process} (availmon_config_reload_successful)",
                styles.words(("Refused", "red"), ("Loaded", "green")),
            ),
        ],
        rows="group by (instance, role, version) (availmon_build_info)",
        lowest_first=True,
    )
    health = timeline(
        "Health",
        {
            "{{instance}}": 'min by (instance) (up{job="availmon"})',
            "Kafka": "min(availmon_kafka_up)",
            "Ledger": "min(availmon_store_up)",
        },
        styles.UP,
    )
    records = graph(
        "Records",
        {
            "{{instance}}": "sum by (instance) (rate(availmon_records_total[$__rate_interval]))",
            "rejected": "sum(rate(availmon_records_rejected_total[$__rate_interval]))",
        },
        _RATE | {"min": 0},
    )
    lag = graph("Consumer lag, in messages", {"{{topic}}": f"sum by (topic) ({_LAG})"}, styles.COUNT | {"min": 0})
    commits = graph(
        "Time to commit to the ledger", {"median": _commit_time(0.5), "99%": _commit_time(0.99)}, styles.DELAY
    )
    backlog = timeline("Backlog", {"{{instance}}": f"{per_process} (availmon_catching_up)"}, styles.BACKLOG)
    processor = graph(
        "Processor",
        {"{{instance}}": f"rate(process_cpu_seconds_total[$__rate_interval]) {_OURS}"},
        styles.SHARE | {"decimals": 0, "min": 0},
        "100% is one core.",
    )
    memory = graph("Memory", {"{{instance}}": f"process_resident_memory_bytes {_OURS}"}, {"unit": "bytes", "min": 0})
    scrapes = graph(
        "Time to scrape",
        {"{{instance}}": f"{per_process} (scrape_duration_seconds {_OURS})"},
        styles.DELAY,
    )
    left_out = graph(
        "Left out of the scrape",
        {
            "{{reason}}": "sum by (reason) (max by (kind, reason) (availmon_detail_left_out)) > 0"
            ' or on () label_replace(0 * group(availmon_connections), "reason", "none", "", "")'
        },
        styles.COUNT | {"min": 0},
        "Connections and services that a trimmed scrape has no room for, by why they are wanted.",
    )
    rows = [
        (4, now[:5]),
        (4, now[5:]),
        (7, [processes, health]),
        (8, [records, lag]),
        (8, _collectors()),
        (7, [commits, backlog, left_out]),
        (7, [processor, memory, scrapes]),
    ]
    return dashboard("pipeline", "Pipeline health", str(__doc__), [], rows, since="3h")

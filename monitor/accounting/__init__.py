"""From evidence to timelines, figures and verdicts."""

"""Incidents: what went wrong together. The pages, the API, the metrics and the notifications all read these."""

"""Notifications: webhooks, and any service that Apprise knows, through one outbox in the ledger."""

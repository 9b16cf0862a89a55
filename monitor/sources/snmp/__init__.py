"""Polling by SNMP, and traps."""

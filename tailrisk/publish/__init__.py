"""Turning chapters into a site or a report: execution, figure records and the ledger."""

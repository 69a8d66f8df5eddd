"""Trades as columns, and the cash flows and exercise rights they stand for."""

"""`report.html`: one file that opens offline."""

from twin.report.run import write_report

__all__ = ["write_report"]

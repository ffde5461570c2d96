"""The programs that recur in several cohorts."""

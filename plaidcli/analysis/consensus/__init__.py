"""`find_consensus`: the programs that recur in several cohorts."""

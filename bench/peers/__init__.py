"""What a skilled user would write without fastbeam's solvers."""

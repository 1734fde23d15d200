"""Running a call: its options, its progress bar, its workers and its files."""

"""The Rosenblatt stage as users meet it: its sources, record, files and job-file table."""

"""The operator's page: a local server over a job's folder. It judges and computes nothing itself."""

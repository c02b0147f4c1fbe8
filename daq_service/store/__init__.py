"""The SQLite store: runs, raw samples, events, results and the outbox."""

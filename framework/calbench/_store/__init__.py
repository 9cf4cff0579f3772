"""The database: the journal, its codec, queries, locks, the audit log and backups. All SQL."""

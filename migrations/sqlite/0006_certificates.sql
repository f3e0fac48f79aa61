-- One row for each domain and ACME directory. While holder is set, due_at is the end of its claim.
CREATE TABLE certificates (
    id TEXT PRIMARY KEY,
    sealed_account BLOB,
    sealed_pair BLOB,
    challenge TEXT,
    holder TEXT,
    failures INTEGER NOT NULL,
    error TEXT,
    refused_until INTEGER,
    due_at INTEGER NOT NULL
) STRICT;

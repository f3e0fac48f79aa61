-- One row for each domain and ACME directory. While holder is set, due_at is the end of its claim.
CREATE TABLE certificates (
    id TEXT COLLATE "C" PRIMARY KEY,
    sealed_account BYTEA,
    sealed_pair BYTEA,
    challenge TEXT,
    holder TEXT,
    failures BIGINT NOT NULL,
    error TEXT,
    refused_until BIGINT,
    due_at BIGINT NOT NULL
);

-- Signing in to the console. Only hashes of codes and credentials are stored.
CREATE TABLE sign_ins (
    id TEXT PRIMARY KEY,
    organization_id TEXT NOT NULL,
    user_id TEXT NOT NULL REFERENCES principals,
    code_hash BLOB UNIQUE,
    issued_by TEXT,
    mailed INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX sign_ins_by_user ON sign_ins (user_id);
CREATE INDEX sign_ins_by_organization ON sign_ins (organization_id, created_at);
CREATE TABLE sessions (
    id TEXT PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES principals,
    secret_hash BLOB NOT NULL UNIQUE,
    issued_by TEXT,
    label TEXT,
    address TEXT,
    expires_at INTEGER NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX sessions_by_user ON sessions (user_id);
CREATE INDEX principals_by_address ON principals (email);

-- With the label, so that a search reads the index alone until it finds a match.
DROP INDEX links_by_project;
CREATE INDEX links_by_project ON links (project_id, created_at, id, label);

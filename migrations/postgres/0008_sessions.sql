-- Signing in to the console. Only hashes of codes and credentials are stored.
CREATE TABLE sign_ins (
    id TEXT COLLATE "C" PRIMARY KEY,
    organization_id TEXT COLLATE "C" NOT NULL,
    user_id TEXT COLLATE "C" NOT NULL REFERENCES principals,
    code_hash BYTEA UNIQUE,
    issued_by TEXT COLLATE "C",
    mailed BOOLEAN NOT NULL,
    expires_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX sign_ins_by_user ON sign_ins (user_id);
CREATE INDEX sign_ins_by_organization ON sign_ins (organization_id, created_at);
CREATE TABLE sessions (
    id TEXT COLLATE "C" PRIMARY KEY,
    user_id TEXT COLLATE "C" NOT NULL REFERENCES principals,
    secret_hash BYTEA NOT NULL UNIQUE,
    issued_by TEXT COLLATE "C",
    label TEXT,
    address TEXT,
    expires_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX sessions_by_user ON sessions (user_id);
CREATE INDEX principals_by_address ON principals (email);

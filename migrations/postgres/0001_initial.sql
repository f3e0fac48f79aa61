-- Times are microseconds since 1970, UTC. Lists and documents are JSON text.
-- Keys are collated "C" so that they sort as they do in SQLite.

CREATE TABLE organizations (
    id TEXT COLLATE "C" PRIMARY KEY,
    name TEXT NOT NULL,
    slug TEXT NOT NULL,
    details TEXT NOT NULL,
    policy TEXT NOT NULL,
    mail_template TEXT,
    source_prefixes TEXT NOT NULL,
    created_at BIGINT NOT NULL
);

CREATE TABLE projects (
    id TEXT COLLATE "C" PRIMARY KEY,
    organization_id TEXT COLLATE "C" NOT NULL REFERENCES organizations,
    name TEXT NOT NULL,
    description TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX projects_by_organization ON projects (organization_id);

CREATE TABLE principals (
    id TEXT COLLATE "C" PRIMARY KEY,
    organization_id TEXT COLLATE "C" NOT NULL REFERENCES organizations,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    email TEXT,
    admin BOOLEAN NOT NULL,
    scopes TEXT NOT NULL,
    calls_per_minute BIGINT,
    secret_hash BYTEA NOT NULL UNIQUE,
    prefix TEXT NOT NULL,
    expires_at BIGINT,
    disabled_at BIGINT,
    created_by TEXT COLLATE "C",
    created_at BIGINT NOT NULL
);
CREATE INDEX principals_by_organization ON principals (organization_id, kind);
CREATE UNIQUE INDEX principals_by_email ON principals (organization_id, email) WHERE disabled_at IS NULL;

CREATE TABLE members (
    project_id TEXT COLLATE "C" NOT NULL REFERENCES projects,
    user_id TEXT COLLATE "C" NOT NULL REFERENCES principals,
    role TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (user_id, project_id)
);

-- One row, written by the first start.
CREATE TABLE installation (
    id TEXT COLLATE "C" PRIMARY KEY,
    secret BYTEA NOT NULL,
    organization_id TEXT COLLATE "C" NOT NULL,
    project_id TEXT COLLATE "C" NOT NULL,
    admin_id TEXT COLLATE "C" NOT NULL,
    service_id TEXT COLLATE "C" NOT NULL,
    probed_at BIGINT NOT NULL
);

CREATE TABLE collections (
    id TEXT COLLATE "C" PRIMARY KEY,
    project_id TEXT COLLATE "C" NOT NULL REFERENCES projects,
    name TEXT NOT NULL,
    description TEXT,
    color TEXT,
    show_on_map BOOLEAN NOT NULL,
    layer_order BIGINT NOT NULL,
    deleted_at BIGINT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX collections_by_project ON collections (project_id);

CREATE TABLE items (
    id TEXT COLLATE "C" PRIMARY KEY,
    project_id TEXT COLLATE "C" NOT NULL REFERENCES projects,
    collection_id TEXT COLLATE "C" REFERENCES collections,
    stac_id TEXT NOT NULL,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    description TEXT,
    geometry TEXT,
    bbox TEXT,
    datetime BIGINT,
    start_datetime BIGINT,
    end_datetime BIGINT,
    cloud_cover DOUBLE PRECISION,
    gsd DOUBLE PRECISION,
    properties TEXT NOT NULL,
    stac_extensions TEXT NOT NULL,
    lifecycle_state TEXT NOT NULL,
    order_id TEXT,
    upload_id TEXT,
    job_id TEXT,
    revision BIGINT NOT NULL,
    expires_at BIGINT,
    deleted_at BIGINT,
    created_by TEXT COLLATE "C",
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX items_by_project ON items (project_id, id);
CREATE INDEX items_by_collection ON items (collection_id, id);

CREATE TABLE assets (
    id TEXT COLLATE "C" PRIMARY KEY,
    item_id TEXT COLLATE "C" NOT NULL REFERENCES items,
    asset_key TEXT,
    name TEXT NOT NULL,
    size BIGINT NOT NULL,
    content_type TEXT NOT NULL,
    crc32 BIGINT,
    location TEXT NOT NULL,
    source_etag TEXT,
    pyramid TEXT,
    pyramid_size BIGINT,
    raster TEXT,
    raster_error TEXT,
    created_at BIGINT NOT NULL
);
CREATE INDEX assets_by_item ON assets (item_id, id);

CREATE TABLE profiles (
    id TEXT COLLATE "C" PRIMARY KEY,
    item_id TEXT COLLATE "C" NOT NULL REFERENCES items,
    name TEXT NOT NULL,
    layer TEXT NOT NULL,
    kind TEXT NOT NULL,
    config TEXT NOT NULL,
    asset_key TEXT,
    is_default BOOLEAN NOT NULL,
    sort_order BIGINT NOT NULL,
    created_by TEXT COLLATE "C",
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    UNIQUE (item_id, name)
);

CREATE TABLE documents (
    id TEXT COLLATE "C" PRIMARY KEY,
    project_id TEXT COLLATE "C" NOT NULL REFERENCES projects,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    attachments TEXT NOT NULL,
    deleted_at BIGINT,
    created_by TEXT COLLATE "C",
    created_at BIGINT NOT NULL
);
CREATE INDEX documents_by_project ON documents (project_id, id);

CREATE TABLE document_bodies (
    id TEXT COLLATE "C" PRIMARY KEY REFERENCES documents,
    body TEXT NOT NULL
);

CREATE TABLE uploads (
    id TEXT COLLATE "C" PRIMARY KEY,
    project_id TEXT COLLATE "C" NOT NULL REFERENCES projects,
    target_collection_id TEXT COLLATE "C",
    target_item_id TEXT COLLATE "C",
    asset_key TEXT,
    status TEXT NOT NULL,
    progress DOUBLE PRECISION NOT NULL,
    error_message TEXT,
    item_ids TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    worked_at BIGINT,
    created_by TEXT COLLATE "C",
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX uploads_by_status ON uploads (status, updated_at);

CREATE TABLE upload_files (
    id TEXT COLLATE "C" PRIMARY KEY,
    upload_id TEXT COLLATE "C" NOT NULL REFERENCES uploads,
    ticket_hash BYTEA NOT NULL UNIQUE,
    file_name TEXT NOT NULL,
    content_type TEXT NOT NULL,
    location TEXT,
    size BIGINT,
    crc32 BIGINT
);
CREATE INDEX upload_files_by_upload ON upload_files (upload_id, id);

-- Blobs that no asset owns yet. Listed before they are written, so that a crash leaves none behind for good.
CREATE TABLE loose_blobs (
    id TEXT COLLATE "C" PRIMARY KEY,
    delete_after BIGINT NOT NULL
);

CREATE TABLE links (
    id TEXT COLLATE "C" PRIMARY KEY,
    organization_id TEXT COLLATE "C" NOT NULL REFERENCES organizations,
    project_id TEXT COLLATE "C" NOT NULL REFERENCES projects,
    target_type TEXT NOT NULL,
    target_id TEXT COLLATE "C" NOT NULL,
    permission TEXT NOT NULL,
    label TEXT COLLATE "C",
    slug TEXT,
    password_hash TEXT,
    wrong_attempts TEXT NOT NULL,
    expires_at BIGINT,
    max_views BIGINT,
    max_downloads BIGINT,
    allowed_emails TEXT,
    grant_ttl_seconds BIGINT,
    grant_epoch BIGINT NOT NULL,
    access_count BIGINT NOT NULL,
    download_count BIGINT NOT NULL,
    last_accessed_at BIGINT,
    revoked_at BIGINT,
    created_by TEXT COLLATE "C",
    created_at BIGINT NOT NULL
);
CREATE INDEX links_by_organization ON links (organization_id, created_at, id);
CREATE INDEX links_by_project ON links (project_id, created_at, id);
CREATE INDEX links_by_target ON links (target_id, created_at, id);
CREATE INDEX links_by_creator ON links (created_by, created_at, id);
CREATE INDEX links_by_expiry ON links (organization_id, (COALESCE(expires_at, 9000000000000000000)), id);

CREATE TABLE recipients (
    id TEXT COLLATE "C" PRIMARY KEY,
    link_id TEXT COLLATE "C" NOT NULL REFERENCES links,
    email TEXT NOT NULL,
    revoked_at BIGINT,
    created_at BIGINT NOT NULL
);
CREATE INDEX recipients_by_link ON recipients (link_id, id);

-- Every way into a link: its token, its slug and each recipient's token. Rows stay, so a slug is never reused.
CREATE TABLE link_keys (
    hash BYTEA PRIMARY KEY,
    link_id TEXT COLLATE "C" NOT NULL REFERENCES links,
    recipient_id TEXT COLLATE "C" REFERENCES recipients
);

CREATE TABLE link_events (
    id TEXT COLLATE "C" PRIMARY KEY,
    link_id TEXT COLLATE "C" NOT NULL REFERENCES links,
    kind TEXT NOT NULL,
    recipient_id TEXT COLLATE "C",
    recipient TEXT,
    file_name TEXT,
    address TEXT,
    created_at BIGINT NOT NULL
);
CREATE INDEX link_events_by_link ON link_events (link_id, id);

-- The files that a visit has already been counted for.
CREATE TABLE visit_downloads (
    visit_id TEXT COLLATE "C" NOT NULL,
    file_id TEXT COLLATE "C" NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (visit_id, file_id)
);
CREATE INDEX visit_downloads_by_expiry ON visit_downloads (expires_at);

CREATE TABLE outbox (
    id TEXT COLLATE "C" PRIMARY KEY,
    organization_id TEXT COLLATE "C" NOT NULL REFERENCES organizations,
    recipient_id TEXT COLLATE "C" NOT NULL REFERENCES recipients,
    status TEXT NOT NULL,
    sealed_message BYTEA,
    attempts BIGINT NOT NULL,
    due_at BIGINT NOT NULL,
    error TEXT,
    created_at BIGINT NOT NULL
);
CREATE INDEX outbox_by_due ON outbox (status, due_at);
CREATE INDEX outbox_by_organization ON outbox (organization_id, created_at);
CREATE INDEX outbox_by_recipient ON outbox (recipient_id, id);

CREATE TABLE provenance (
    entity_type TEXT NOT NULL,
    entity_id TEXT COLLATE "C" NOT NULL,
    source_type TEXT NOT NULL,
    source_id TEXT COLLATE "C" NOT NULL,
    request_id TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (entity_id, source_id)
);
CREATE INDEX provenance_by_source ON provenance (source_id);

CREATE TABLE audit (
    id TEXT COLLATE "C" PRIMARY KEY,
    organization_id TEXT COLLATE "C",
    project_id TEXT COLLATE "C",
    principal_id TEXT COLLATE "C",
    link_id TEXT COLLATE "C",
    operation TEXT NOT NULL,
    status BIGINT NOT NULL,
    code TEXT,
    subject_type TEXT,
    subject_id TEXT,
    address TEXT,
    request_id TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX audit_by_organization ON audit (organization_id, id);

-- link_id and project_id are empty, not null, where there is none: they are part of the key.
CREATE TABLE usage (
    organization_id TEXT COLLATE "C" NOT NULL,
    month TEXT COLLATE "C" NOT NULL,
    link_id TEXT COLLATE "C" NOT NULL,
    project_id TEXT COLLATE "C" NOT NULL,
    unit TEXT NOT NULL,
    quantity BIGINT NOT NULL,
    PRIMARY KEY (organization_id, month, link_id, project_id, unit)
);

-- The last batch of usage that each process wrote, so that a retry is not counted twice.
CREATE TABLE journal_marks (
    id TEXT COLLATE "C" PRIMARY KEY,
    batch BIGINT NOT NULL,
    written_at BIGINT NOT NULL
);

-- While sealed_response is null, expires_at is the lease of the call that is doing the work.
CREATE TABLE replays (
    id TEXT COLLATE "C" PRIMARY KEY,
    holder TEXT NOT NULL,
    fingerprint BYTEA NOT NULL,
    sealed_response BYTEA,
    expires_at BIGINT NOT NULL
);
CREATE INDEX replays_by_expiry ON replays (expires_at);

CREATE TABLE traffic (
    id TEXT COLLATE "C" PRIMARY KEY,
    used BIGINT NOT NULL,
    ends_at BIGINT NOT NULL
);

-- Times are microseconds since 1970, UTC. Lists and documents are JSON text.

CREATE TABLE organizations (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    slug TEXT NOT NULL,
    details TEXT NOT NULL,
    policy TEXT NOT NULL,
    mail_template TEXT,
    source_prefixes TEXT NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;

CREATE TABLE projects (
    id TEXT PRIMARY KEY,
    organization_id TEXT NOT NULL REFERENCES organizations,
    name TEXT NOT NULL,
    description TEXT,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL
) STRICT;
CREATE INDEX projects_by_organization ON projects (organization_id);

CREATE TABLE principals (
    id TEXT PRIMARY KEY,
    organization_id TEXT NOT NULL REFERENCES organizations,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    email TEXT,
    admin INTEGER NOT NULL,
    scopes TEXT NOT NULL,
    calls_per_minute INTEGER,
    secret_hash BLOB NOT NULL UNIQUE,
    prefix TEXT NOT NULL,
    expires_at INTEGER,
    disabled_at INTEGER,
    created_by TEXT,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX principals_by_organization ON principals (organization_id, kind);
CREATE UNIQUE INDEX principals_by_email ON principals (organization_id, email) WHERE disabled_at IS NULL;

CREATE TABLE members (
    project_id TEXT NOT NULL REFERENCES projects,
    user_id TEXT NOT NULL REFERENCES principals,
    role TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (user_id, project_id)
) STRICT;

-- One row, written by the first start.
CREATE TABLE installation (
    id TEXT PRIMARY KEY,
    secret BLOB NOT NULL,
    organization_id TEXT NOT NULL,
    project_id TEXT NOT NULL,
    admin_id TEXT NOT NULL,
    service_id TEXT NOT NULL,
    probed_at INTEGER NOT NULL
) STRICT;

CREATE TABLE collections (
    id TEXT PRIMARY KEY,
    project_id TEXT NOT NULL REFERENCES projects,
    name TEXT NOT NULL,
    description TEXT,
    color TEXT,
    show_on_map INTEGER NOT NULL,
    layer_order INTEGER NOT NULL,
    deleted_at INTEGER,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL
) STRICT;
CREATE INDEX collections_by_project ON collections (project_id);

CREATE TABLE items (
    id TEXT PRIMARY KEY,
    project_id TEXT NOT NULL REFERENCES projects,
    collection_id TEXT REFERENCES collections,
    stac_id TEXT NOT NULL,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    description TEXT,
    geometry TEXT,
    bbox TEXT,
    datetime INTEGER,
    start_datetime INTEGER,
    end_datetime INTEGER,
    cloud_cover REAL,
    gsd REAL,
    properties TEXT NOT NULL,
    stac_extensions TEXT NOT NULL,
    lifecycle_state TEXT NOT NULL,
    order_id TEXT,
    upload_id TEXT,
    job_id TEXT,
    revision INTEGER NOT NULL,
    expires_at INTEGER,
    deleted_at INTEGER,
    created_by TEXT,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL
) STRICT;
CREATE INDEX items_by_project ON items (project_id, id);
CREATE INDEX items_by_collection ON items (collection_id, id);

CREATE TABLE assets (
    id TEXT PRIMARY KEY,
    item_id TEXT NOT NULL REFERENCES items,
    asset_key TEXT,
    name TEXT NOT NULL,
    size INTEGER NOT NULL,
    content_type TEXT NOT NULL,
    crc32 INTEGER,
    location TEXT NOT NULL,
    source_etag TEXT,
    pyramid TEXT,
    pyramid_size INTEGER,
    raster TEXT,
    raster_error TEXT,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX assets_by_item ON assets (item_id, id);

CREATE TABLE profiles (
    id TEXT PRIMARY KEY,
    item_id TEXT NOT NULL REFERENCES items,
    name TEXT NOT NULL,
    layer TEXT NOT NULL,
    kind TEXT NOT NULL,
    config TEXT NOT NULL,
    asset_key TEXT,
    is_default INTEGER NOT NULL,
    sort_order INTEGER NOT NULL,
    created_by TEXT,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    UNIQUE (item_id, name)
) STRICT;

CREATE TABLE documents (
    id TEXT PRIMARY KEY,
    project_id TEXT NOT NULL REFERENCES projects,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    attachments TEXT NOT NULL,
    deleted_at INTEGER,
    created_by TEXT,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX documents_by_project ON documents (project_id, id);

CREATE TABLE document_bodies (
    id TEXT PRIMARY KEY REFERENCES documents,
    body TEXT NOT NULL
) STRICT;

CREATE TABLE uploads (
    id TEXT PRIMARY KEY,
    project_id TEXT NOT NULL REFERENCES projects,
    target_collection_id TEXT,
    target_item_id TEXT,
    asset_key TEXT,
    status TEXT NOT NULL,
    progress REAL NOT NULL,
    error_message TEXT,
    item_ids TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    worked_at INTEGER,
    created_by TEXT,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL
) STRICT;
CREATE INDEX uploads_by_status ON uploads (status, updated_at);

CREATE TABLE upload_files (
    id TEXT PRIMARY KEY,
    upload_id TEXT NOT NULL REFERENCES uploads,
    ticket_hash BLOB NOT NULL UNIQUE,
    file_name TEXT NOT NULL,
    content_type TEXT NOT NULL,
    location TEXT,
    size INTEGER,
    crc32 INTEGER
) STRICT;
CREATE INDEX upload_files_by_upload ON upload_files (upload_id, id);

-- Blobs that no asset owns yet. Listed before they are written, so that a crash leaves none behind for good.
CREATE TABLE loose_blobs (
    id TEXT PRIMARY KEY,
    delete_after INTEGER NOT NULL
) STRICT;

CREATE TABLE links (
    id TEXT PRIMARY KEY,
    organization_id TEXT NOT NULL REFERENCES organizations,
    project_id TEXT NOT NULL REFERENCES projects,
    target_type TEXT NOT NULL,
    target_id TEXT NOT NULL,
    permission TEXT NOT NULL,
    label TEXT,
    slug TEXT,
    password_hash TEXT,
    wrong_attempts TEXT NOT NULL,
    expires_at INTEGER,
    max_views INTEGER,
    max_downloads INTEGER,
    allowed_emails TEXT,
    grant_ttl_seconds INTEGER,
    grant_epoch INTEGER NOT NULL,
    access_count INTEGER NOT NULL,
    download_count INTEGER NOT NULL,
    last_accessed_at INTEGER,
    revoked_at INTEGER,
    created_by TEXT,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX links_by_organization ON links (organization_id, created_at, id);
CREATE INDEX links_by_project ON links (project_id, created_at, id);
CREATE INDEX links_by_target ON links (target_id, created_at, id);
CREATE INDEX links_by_creator ON links (created_by, created_at, id);
CREATE INDEX links_by_expiry ON links (organization_id, (COALESCE(expires_at, 9000000000000000000)), id);

CREATE TABLE recipients (
    id TEXT PRIMARY KEY,
    link_id TEXT NOT NULL REFERENCES links,
    email TEXT NOT NULL,
    revoked_at INTEGER,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX recipients_by_link ON recipients (link_id, id);

-- Every way into a link: its token, its slug and each recipient's token. Rows stay, so a slug is never reused.
CREATE TABLE link_keys (
    hash BLOB PRIMARY KEY,
    link_id TEXT NOT NULL REFERENCES links,
    recipient_id TEXT REFERENCES recipients
) STRICT;

CREATE TABLE link_events (
    id TEXT PRIMARY KEY,
    link_id TEXT NOT NULL REFERENCES links,
    kind TEXT NOT NULL,
    recipient_id TEXT,
    recipient TEXT,
    file_name TEXT,
    address TEXT,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX link_events_by_link ON link_events (link_id, id);

-- The files that a visit has already been counted for.
CREATE TABLE visit_downloads (
    visit_id TEXT NOT NULL,
    file_id TEXT NOT NULL,
    expires_at INTEGER NOT NULL,
    PRIMARY KEY (visit_id, file_id)
) STRICT;
CREATE INDEX visit_downloads_by_expiry ON visit_downloads (expires_at);

CREATE TABLE outbox (
    id TEXT PRIMARY KEY,
    organization_id TEXT NOT NULL REFERENCES organizations,
    recipient_id TEXT NOT NULL REFERENCES recipients,
    status TEXT NOT NULL,
    sealed_message BLOB,
    attempts INTEGER NOT NULL,
    due_at INTEGER NOT NULL,
    error TEXT,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX outbox_by_due ON outbox (status, due_at);
CREATE INDEX outbox_by_organization ON outbox (organization_id, created_at);
CREATE INDEX outbox_by_recipient ON outbox (recipient_id, id);

CREATE TABLE provenance (
    entity_type TEXT NOT NULL,
    entity_id TEXT NOT NULL,
    source_type TEXT NOT NULL,
    source_id TEXT NOT NULL,
    request_id TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (entity_id, source_id)
) STRICT;
CREATE INDEX provenance_by_source ON provenance (source_id);

CREATE TABLE audit (
    id TEXT PRIMARY KEY,
    organization_id TEXT,
    project_id TEXT,
    principal_id TEXT,
    link_id TEXT,
    operation TEXT NOT NULL,
    status INTEGER NOT NULL,
    code TEXT,
    subject_type TEXT,
    subject_id TEXT,
    address TEXT,
    request_id TEXT NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX audit_by_organization ON audit (organization_id, id);

-- link_id and project_id are empty, not null, where there is none: they are part of the key.
CREATE TABLE usage (
    organization_id TEXT NOT NULL,
    month TEXT NOT NULL,
    link_id TEXT NOT NULL,
    project_id TEXT NOT NULL,
    unit TEXT NOT NULL,
    quantity INTEGER NOT NULL,
    PRIMARY KEY (organization_id, month, link_id, project_id, unit)
) STRICT;

-- The last batch of usage that each process wrote, so that a retry is not counted twice.
CREATE TABLE journal_marks (
    id TEXT PRIMARY KEY,
    batch INTEGER NOT NULL,
    written_at INTEGER NOT NULL
) STRICT;

-- While sealed_response is null, expires_at is the lease of the call that is doing the work.
CREATE TABLE replays (
    id TEXT PRIMARY KEY,
    holder TEXT NOT NULL,
    fingerprint BLOB NOT NULL,
    sealed_response BLOB,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX replays_by_expiry ON replays (expires_at);

CREATE TABLE traffic (
    id TEXT PRIMARY KEY,
    used INTEGER NOT NULL,
    ends_at INTEGER NOT NULL
) STRICT;

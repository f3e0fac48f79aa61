-- Uploads that resume. Until its pieces are joined, a file's crc32 is that of the bytes received.
ALTER TABLE upload_files ADD COLUMN length BIGINT;
ALTER TABLE upload_files ADD COLUMN received BIGINT NOT NULL DEFAULT 0;
ALTER TABLE upload_files ADD COLUMN modified_at BIGINT;
ALTER TABLE assets ADD COLUMN modified_at BIGINT;
CREATE TABLE upload_pieces (
    file_id TEXT COLLATE "C" NOT NULL REFERENCES upload_files,
    start BIGINT NOT NULL,
    size BIGINT NOT NULL,
    location TEXT NOT NULL,
    PRIMARY KEY (file_id, start)
);

-- A token of an earlier epoch than its link's is dead.
ALTER TABLE links ADD COLUMN token_epoch BIGINT NOT NULL DEFAULT 0;
ALTER TABLE link_keys ADD COLUMN epoch BIGINT NOT NULL DEFAULT 0;

ALTER TABLE projects ADD COLUMN is_archived BOOLEAN NOT NULL DEFAULT FALSE;

ALTER TABLE links ADD COLUMN purge_target BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE items ADD COLUMN purged_at BIGINT;
ALTER TABLE collections ADD COLUMN purged_at BIGINT;
ALTER TABLE documents ADD COLUMN purged_at BIGINT;
-- When it rises, each instance empties its caches.
ALTER TABLE installation ADD COLUMN erasures BIGINT NOT NULL DEFAULT 0;
ALTER TABLE replays ADD COLUMN subject_id TEXT COLLATE "C";
CREATE INDEX replays_by_subject ON replays (subject_id);
CREATE INDEX upload_files_by_location ON upload_files (location);

-- Files that hold an asset's content and are not its own, such as the overview of a mosaic.
CREATE INDEX assets_by_features ON assets (pyramid) WHERE vector IS NOT NULL;
CREATE TABLE derived_files (
    asset_id TEXT COLLATE "C" NOT NULL,
    location TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (asset_id, location)
);
CREATE INDEX derived_files_by_location ON derived_files (location);

ALTER TABLE links ADD COLUMN browse INTEGER NOT NULL DEFAULT 0;

-- What the uploader said of the images: CRS, nodata, classes.
ALTER TABLE uploads ADD COLUMN hints TEXT NOT NULL DEFAULT '{}';
ALTER TABLE assets ADD COLUMN hints TEXT NOT NULL DEFAULT '{}';
ALTER TABLE uploads ADD COLUMN warnings TEXT NOT NULL DEFAULT '[]';
ALTER TABLE upload_files ADD COLUMN side_file INTEGER NOT NULL DEFAULT 0;
ALTER TABLE assets ADD COLUMN side_file INTEGER NOT NULL DEFAULT 0;
CREATE INDEX items_by_upload ON items (upload_id);

-- Until now each of an item's files gave bands of its own, and its profiles go on counting so.
ALTER TABLE profiles ADD COLUMN counts_files INTEGER NOT NULL DEFAULT 0;
UPDATE profiles SET counts_files = 1;

-- The coarse levels of a mosaic. They can be made again from its sheets.
CREATE TABLE overviews (
    id TEXT PRIMARY KEY,
    scope TEXT NOT NULL,
    location TEXT NOT NULL,
    size INTEGER NOT NULL,
    used_at INTEGER NOT NULL
) STRICT;
CREATE INDEX overviews_by_scope ON overviews (scope);

-- TIFFs that are stored already are read again by today's rules, with their side files.
INSERT INTO jobs (id, kind, subject_id, organization_id, request_id, status, attempts, interruptions, due_at)
SELECT 'examine_asset ' || a.id, 'examine_asset', a.id, p.organization_id, '', 'queued', 0, 0, 0
FROM assets a JOIN items i ON i.id = a.item_id JOIN projects p ON p.id = i.project_id
WHERE (a.raster IS NOT NULL OR a.raster_error IS NOT NULL) AND i.deleted_at IS NULL;

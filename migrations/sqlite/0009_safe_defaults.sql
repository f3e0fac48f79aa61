-- What a link shows. Links that exist get the kinds that they showed, and never a later one.
ALTER TABLE links ADD COLUMN shows TEXT NOT NULL DEFAULT '["maps","vectors","photos","pdf","text"]';

-- When a token's use was last added to its link's history.
ALTER TABLE link_keys ADD COLUMN used_at INTEGER;

-- A folder's map depends on these items alone, however many others it holds.
ALTER TABLE items ADD COLUMN has_layers INTEGER NOT NULL DEFAULT 0;
UPDATE items SET has_layers = TRUE WHERE id IN (
    SELECT item_id FROM assets
    WHERE raster IS NOT NULL OR vector IS NOT NULL OR vector_error IS NOT NULL OR lower(name) LIKE '%.dbf'
);
CREATE INDEX items_with_layers ON items (collection_id, has_layers, id) WHERE has_layers = TRUE;

-- What is purged and not yet erased.
CREATE INDEX items_to_erase ON items (id) WHERE purged_at IS NOT NULL AND name <> '';
CREATE INDEX collections_to_erase ON collections (id) WHERE purged_at IS NOT NULL AND name <> '';
CREATE INDEX documents_to_erase ON documents (id) WHERE purged_at IS NOT NULL AND name <> '';

-- Histories kept the names of files that were erased.
UPDATE link_events SET file_name = NULL WHERE file_name IS NOT NULL AND link_id IN (
    SELECT id FROM links WHERE target_id IN (
        SELECT id FROM items WHERE purged_at IS NOT NULL
        UNION SELECT id FROM collections WHERE purged_at IS NOT NULL
        UNION SELECT id FROM documents WHERE purged_at IS NOT NULL
    )
);

-- Stored Shapefiles are read again, since their holes may have been filled.
INSERT INTO jobs (id, kind, subject_id, organization_id, request_id, status, attempts, interruptions, due_at)
SELECT 'examine_asset ' || a.id, 'examine_asset', a.id, p.organization_id, '', 'queued', 0, 0, 0
FROM assets a JOIN items i ON i.id = a.item_id JOIN projects p ON p.id = i.project_id
WHERE a.vector IS NOT NULL AND lower(a.name) LIKE '%.shp' AND i.deleted_at IS NULL
ON CONFLICT DO NOTHING;

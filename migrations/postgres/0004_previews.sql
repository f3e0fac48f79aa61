ALTER TABLE assets ADD COLUMN pages BIGINT;
ALTER TABLE assets ADD COLUMN vector TEXT;
ALTER TABLE assets ADD COLUMN vector_error TEXT;

-- PDFs and vector files that are stored already get their pages counted and their features read.
INSERT INTO jobs (id, kind, subject_id, organization_id, request_id, status, attempts, interruptions, due_at)
SELECT 'examine_asset ' || a.id, 'examine_asset', a.id, p.organization_id, '', 'queued', 0, 0, 0
FROM assets a JOIN items i ON i.id = a.item_id JOIN projects p ON p.id = i.project_id
WHERE a.raster IS NULL AND a.raster_error IS NULL AND i.deleted_at IS NULL AND (
    lower(a.name) LIKE '%.pdf' OR lower(a.name) LIKE '%.geojson' OR lower(a.name) LIKE '%.json' OR lower(a.name) LIKE '%.kml'
    OR lower(a.name) LIKE '%.kmz' OR lower(a.name) LIKE '%.shp' OR lower(a.content_type) LIKE 'application/pdf%'
) ON CONFLICT DO NOTHING;

-- Work that outlives a call. A job that succeeds is deleted. While holder is set, due_at is the end of its claim.
CREATE TABLE jobs (
    id TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    subject_id TEXT NOT NULL,
    organization_id TEXT NOT NULL,
    request_id TEXT NOT NULL,
    status TEXT NOT NULL,
    holder TEXT,
    attempts INTEGER NOT NULL,
    interruptions INTEGER NOT NULL,
    error TEXT,
    started_at INTEGER,
    due_at INTEGER NOT NULL
) STRICT;
CREATE INDEX jobs_by_turn ON jobs (kind, status, organization_id, due_at);

INSERT INTO jobs (id, kind, subject_id, organization_id, request_id, status, attempts, interruptions, started_at, due_at)
SELECT 'send_mail ' || id, 'send_mail', id, organization_id, id, 'queued', attempts, 0, created_at, due_at
FROM outbox WHERE status = 'queued';
DROP INDEX outbox_by_due;
ALTER TABLE outbox DROP COLUMN attempts;
ALTER TABLE outbox DROP COLUMN due_at;

INSERT INTO jobs (id, kind, subject_id, organization_id, request_id, status, attempts, interruptions, due_at)
SELECT 'process_upload ' || u.id, 'process_upload', u.id, p.organization_id, u.id, 'queued', 0, u.attempts, u.updated_at
FROM uploads u JOIN projects p ON p.id = u.project_id WHERE u.status = 'processing';
ALTER TABLE uploads DROP COLUMN attempts;
ALTER TABLE uploads DROP COLUMN worked_at;

INSERT INTO jobs (id, kind, subject_id, organization_id, request_id, status, attempts, interruptions, due_at)
SELECT 'delete_file ' || id, 'delete_file', id, '', '', 'queued', 0, 0, delete_after FROM loose_blobs;
DROP TABLE loose_blobs;

-- The hash of the credential that asked for the upload URL. For URLs that exist, the audit trail says who did.
ALTER TABLE upload_files ADD COLUMN issued_to BLOB;
UPDATE upload_files SET issued_to = asked.secret_hash
FROM (
    SELECT a.subject_id AS upload_id, p.secret_hash FROM audit a JOIN principals p ON p.id = a.principal_id
    WHERE a.id IN (
        SELECT MAX(id) FROM audit
        WHERE operation = 'uploads.signed_url' AND status = 200
        AND subject_id IN (SELECT id FROM uploads WHERE status = 'pending')
        GROUP BY subject_id HAVING COUNT(DISTINCT principal_id) = 1
    )
) AS asked
WHERE asked.upload_id = upload_files.upload_id;

-- A key that a key made ends with it.
CREATE INDEX principals_by_maker ON principals (created_by);
WITH RECURSIVE ended (id, disabled_at) AS (
    SELECT id, disabled_at FROM principals WHERE kind = 'api_key' AND disabled_at IS NOT NULL
    UNION ALL
    SELECT made.id, ended.disabled_at FROM principals made JOIN ended ON made.created_by = ended.id
    WHERE made.kind = 'api_key' AND made.disabled_at IS NULL
)
UPDATE principals SET disabled_at = ended.disabled_at FROM ended
WHERE ended.id = principals.id AND principals.disabled_at IS NULL;

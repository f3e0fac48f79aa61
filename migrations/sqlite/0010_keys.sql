ALTER TABLE principals ADD COLUMN last_used_at INTEGER;

-- From now on a key has no more access than its maker. The rest of this file applies that to the keys that exist.
-- This table pairs each key with its maker, with that key's maker, and so on up to a user or the service role.
CREATE TABLE key_makers AS
WITH RECURSIVE chain (key_id, maker_id) AS (
    SELECT id, created_by FROM principals WHERE kind = 'api_key' AND disabled_at IS NULL
    UNION
    SELECT chain.key_id, p.created_by FROM chain JOIN principals p ON p.id = chain.maker_id WHERE p.kind = 'api_key'
)
SELECT chain.key_id, chain.maker_id, p.disabled_at, (p.admin OR p.kind = 'service') AS has_every_role
FROM chain JOIN principals p ON p.id = chain.maker_id;
CREATE INDEX key_makers_by_key ON key_makers (key_id);

UPDATE principals SET disabled_at = (SELECT MIN(k.disabled_at) FROM key_makers k WHERE k.key_id = principals.id)
WHERE id IN (SELECT key_id FROM key_makers WHERE disabled_at IS NOT NULL);
DELETE FROM key_makers WHERE has_every_role OR key_id IN (SELECT id FROM principals WHERE disabled_at IS NOT NULL);

-- A key keeps a project that it made, because its makers become admins there. That holds only for makers who could
-- make a project today, and who have not been removed from this one or demoted.
INSERT INTO members (project_id, user_id, role, created_at)
SELECT DISTINCT founder.project_id, k.maker_id, 'admin', founder.created_at
FROM key_makers k
JOIN members founder ON founder.user_id = k.key_id AND founder.role = 'admin'
JOIN projects p ON p.id = founder.project_id AND p.created_at = founder.created_at
WHERE EXISTS (SELECT 1 FROM members own WHERE own.user_id = k.maker_id AND own.role <> 'viewer')
AND k.maker_id NOT IN (
    SELECT subject_id FROM audit WHERE operation = 'users.set_admin' AND status = 200 AND subject_id IS NOT NULL
)
AND (k.maker_id, p.id) NOT IN (
    SELECT subject_id, project_id FROM audit
    WHERE operation = 'projects.remove_member' AND status = 200 AND subject_id IS NOT NULL AND project_id IS NOT NULL
)
ON CONFLICT DO NOTHING;

DELETE FROM members WHERE EXISTS (
    SELECT 1 FROM key_makers k WHERE k.key_id = members.user_id
    AND NOT EXISTS (SELECT 1 FROM members own WHERE own.user_id = k.maker_id AND own.project_id = members.project_id)
);
UPDATE members SET role = 'editor' WHERE role = 'admin' AND EXISTS (
    SELECT 1 FROM key_makers k JOIN members own ON own.user_id = k.maker_id
    WHERE k.key_id = members.user_id AND own.project_id = members.project_id AND own.role = 'editor'
);
UPDATE members SET role = 'viewer' WHERE EXISTS (
    SELECT 1 FROM key_makers k JOIN members own ON own.user_id = k.maker_id
    WHERE k.key_id = members.user_id AND own.project_id = members.project_id AND own.role = 'viewer'
);
DROP TABLE key_makers;

-- A webhook runs only while its maker is an admin.
UPDATE subscriptions SET active = FALSE
WHERE created_by IN (SELECT id FROM principals WHERE kind = 'user' AND (disabled_at IS NOT NULL OR NOT admin));

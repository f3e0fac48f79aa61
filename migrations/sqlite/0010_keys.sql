ALTER TABLE principals ADD COLUMN last_used_at INTEGER;

-- From now on a key loses what its maker loses. The rest of this file applies that to the keys that exist.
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

-- The roles of keys whose maker was removed or given another role there, with the role that the maker has now. A
-- role that an admin gave a key in a project that its maker never had stays.
CREATE TABLE roles_to_lower AS
SELECT m.user_id, m.project_id, own.role AS makers_role
FROM key_makers k
JOIN members m ON m.user_id = k.key_id
LEFT JOIN members own ON own.user_id = k.maker_id AND own.project_id = m.project_id
WHERE k.maker_id IN (SELECT subject_id FROM audit WHERE operation = 'users.set_admin' AND status = 200)
OR (k.maker_id, m.project_id) IN (
    SELECT subject_id, project_id FROM audit
    WHERE operation IN ('projects.remove_member', 'projects.update_member') AND status = 200
);
DELETE FROM members
WHERE (user_id, project_id) IN (SELECT user_id, project_id FROM roles_to_lower WHERE makers_role IS NULL);
UPDATE members SET role = 'editor' WHERE role = 'admin'
AND (user_id, project_id) IN (SELECT user_id, project_id FROM roles_to_lower WHERE makers_role = 'editor');
UPDATE members SET role = 'viewer'
WHERE (user_id, project_id) IN (SELECT user_id, project_id FROM roles_to_lower WHERE makers_role = 'viewer');
DROP TABLE roles_to_lower;
DROP TABLE key_makers;

-- A webhook runs only while its maker is an admin.
UPDATE subscriptions SET active = FALSE
WHERE created_by IN (SELECT id FROM principals WHERE kind = 'user' AND (disabled_at IS NOT NULL OR NOT admin));

-- Narrower links. An area is too large to be read with its link for every tile.
ALTER TABLE links ADD COLUMN has_area INTEGER NOT NULL DEFAULT 0;
ALTER TABLE links ADD COLUMN max_zoom INTEGER;
ALTER TABLE links ADD COLUMN watermark TEXT;
CREATE TABLE link_areas (
    id TEXT PRIMARY KEY REFERENCES links,
    geometry TEXT NOT NULL
) STRICT;

-- Budgets. An organization's sums stand apart, since it may have a million links.
ALTER TABLE links ADD COLUMN budget TEXT;
ALTER TABLE organizations ADD COLUMN monthly_budget TEXT;
CREATE INDEX usage_by_link ON usage (link_id);
CREATE TABLE monthly_usage (
    organization_id TEXT NOT NULL,
    month TEXT NOT NULL,
    unit TEXT NOT NULL,
    quantity INTEGER NOT NULL,
    PRIMARY KEY (organization_id, month, unit)
) STRICT;
INSERT INTO monthly_usage (organization_id, month, unit, quantity)
SELECT organization_id, month, unit, SUM(quantity) FROM usage GROUP BY organization_id, month, unit;

-- Mail to sharers, and what they have been told and must not be told again.
ALTER TABLE links ADD COLUMN notify INTEGER NOT NULL DEFAULT 0;
CREATE TABLE told (
    id TEXT PRIMARY KEY
) STRICT;
CREATE TABLE notices (
    id TEXT PRIMARY KEY,
    link_id TEXT,
    user_id TEXT NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    due_at INTEGER NOT NULL
) STRICT;
CREATE INDEX notices_by_link ON notices (link_id, due_at);

-- Webhooks. A delivery names its subscription without a constraint, so that deleting one fails no call.
CREATE TABLE subscriptions (
    id TEXT PRIMARY KEY,
    organization_id TEXT NOT NULL REFERENCES organizations,
    event_type TEXT NOT NULL,
    endpoint_url TEXT NOT NULL,
    filter_config TEXT NOT NULL,
    header_names TEXT NOT NULL,
    description TEXT,
    active INTEGER NOT NULL,
    sealed_headers BLOB NOT NULL,
    sealed_secret BLOB NOT NULL,
    created_by TEXT,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL
) STRICT;
CREATE INDEX subscriptions_by_organization ON subscriptions (organization_id);
CREATE TABLE deliveries (
    id TEXT PRIMARY KEY,
    subscription_id TEXT NOT NULL,
    event_type TEXT NOT NULL,
    body TEXT NOT NULL,
    status TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    http_status INTEGER,
    error TEXT,
    last_attempt_at INTEGER,
    next_attempt_at INTEGER,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX deliveries_by_subscription ON deliveries (subscription_id, id);
CREATE INDEX deliveries_by_age ON deliveries (created_at);

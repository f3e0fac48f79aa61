-- Narrower links. An area is too large to be read with its link for every tile.
ALTER TABLE links ADD COLUMN has_area BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE links ADD COLUMN max_zoom BIGINT;
ALTER TABLE links ADD COLUMN watermark TEXT;
CREATE TABLE link_areas (
    id TEXT COLLATE "C" PRIMARY KEY REFERENCES links,
    geometry TEXT NOT NULL
);

-- Budgets. An organization's sums stand apart, since it may have a million links.
ALTER TABLE links ADD COLUMN budget TEXT;
ALTER TABLE organizations ADD COLUMN monthly_budget TEXT;
CREATE INDEX usage_by_link ON usage (link_id);
CREATE TABLE monthly_usage (
    organization_id TEXT COLLATE "C" NOT NULL,
    month TEXT COLLATE "C" NOT NULL,
    unit TEXT NOT NULL,
    quantity BIGINT NOT NULL,
    PRIMARY KEY (organization_id, month, unit)
);
INSERT INTO monthly_usage (organization_id, month, unit, quantity)
SELECT organization_id, month, unit, SUM(quantity) FROM usage GROUP BY organization_id, month, unit;

-- Mail to sharers, and what they have been told and must not be told again.
ALTER TABLE links ADD COLUMN notify BOOLEAN NOT NULL DEFAULT FALSE;
CREATE TABLE told (
    id TEXT COLLATE "C" PRIMARY KEY
);
CREATE TABLE notices (
    id TEXT COLLATE "C" PRIMARY KEY,
    link_id TEXT COLLATE "C",
    user_id TEXT COLLATE "C" NOT NULL,
    subject TEXT NOT NULL,
    body TEXT NOT NULL,
    due_at BIGINT NOT NULL
);
CREATE INDEX notices_by_link ON notices (link_id, due_at);

-- Webhooks. A delivery names its subscription without a constraint, so that deleting one fails no call.
CREATE TABLE subscriptions (
    id TEXT COLLATE "C" PRIMARY KEY,
    organization_id TEXT COLLATE "C" NOT NULL REFERENCES organizations,
    event_type TEXT NOT NULL,
    endpoint_url TEXT NOT NULL,
    filter_config TEXT NOT NULL,
    header_names TEXT NOT NULL,
    description TEXT,
    active BOOLEAN NOT NULL,
    sealed_headers BYTEA NOT NULL,
    sealed_secret BYTEA NOT NULL,
    created_by TEXT COLLATE "C",
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX subscriptions_by_organization ON subscriptions (organization_id);
CREATE TABLE deliveries (
    id TEXT COLLATE "C" PRIMARY KEY,
    subscription_id TEXT COLLATE "C" NOT NULL,
    event_type TEXT NOT NULL,
    body TEXT NOT NULL,
    status TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    http_status BIGINT,
    error TEXT,
    last_attempt_at BIGINT,
    next_attempt_at BIGINT,
    created_at BIGINT NOT NULL
);
CREATE INDEX deliveries_by_subscription ON deliveries (subscription_id, id);
CREATE INDEX deliveries_by_age ON deliveries (created_at);

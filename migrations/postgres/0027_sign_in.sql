CREATE TABLE sign_in_providers (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  -- A change to who may enter replaces the row, and so ends the sessions of this edition in every tenant.
  edition uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
  spec jsonb NOT NULL,
  -- Null for a public client.
  sealed_secret text,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name)
);
CREATE UNIQUE INDEX sign_in_providers_by_issuer ON sign_in_providers (tenant, rtrim(spec ->> 'issuer', '/'));
CALL isolate_tenants('sign_in_providers', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE sign_in_settings (
  tenant text COLLATE "C" PRIMARY KEY REFERENCES tenants ON DELETE CASCADE,
  require_totp boolean NOT NULL
);
CALL isolate_tenants('sign_in_settings', 'tenant', 'SELECT, INSERT, UPDATE');

ALTER TABLE users
  ALTER password_hash DROP NOT NULL,
  ADD email text,
  ADD groups text[] NOT NULL DEFAULT '{}',
  -- The provider's tenant is part of who they are, so that no other tenant's provider can speak for them.
  ADD provider_tenant text COLLATE "C" REFERENCES tenants ON DELETE CASCADE,
  ADD provider text COLLATE "C",
  ADD issuer text,
  ADD subject text,
  ADD sealed_totp text,
  -- The time step of the last code that was accepted.
  ADD totp_step bigint,
  ADD recovery_hashes bytea[] NOT NULL DEFAULT '{}',
  ADD UNIQUE (provider_tenant, issuer, subject),
  ADD CHECK (num_nulls(provider_tenant, provider, issuer, subject) = CASE WHEN password_hash IS NULL THEN 0 ELSE 4 END);

ALTER TABLE sessions
  ADD provider_edition uuid REFERENCES sign_in_providers (edition) ON DELETE CASCADE,
  -- An enrolment that waits for its confirming code.
  ADD sealed_new_totp text,
  ADD new_totp_until timestamptz;
CREATE INDEX sessions_by_provider ON sessions (provider_edition) WHERE provider_edition IS NOT NULL;

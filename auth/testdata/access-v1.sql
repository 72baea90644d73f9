-- The store of access-v1.db.gz, as version 1 of the PostgreSQL tables holds it.
CREATE SCHEMA scrubjay;
CREATE TABLE scrubjay.accounts (
    id text NOT NULL COLLATE pg_catalog."C",
    email text NOT NULL COLLATE pg_catalog."C",
    password text NOT NULL,
    tenant text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL
);
CREATE TABLE scrubjay.bindings (
    id text NOT NULL COLLATE pg_catalog."C",
    principal text NOT NULL COLLATE pg_catalog."C",
    role text NOT NULL COLLATE pg_catalog."C",
    tenant text NOT NULL COLLATE pg_catalog."C",
    collection text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL
);
CREATE TABLE scrubjay.keys (
    id text NOT NULL COLLATE pg_catalog."C",
    hash bytea NOT NULL,
    purpose text NOT NULL COLLATE pg_catalog."C",
    tenant text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    role text NOT NULL COLLATE pg_catalog."C",
    collection text NOT NULL COLLATE pg_catalog."C",
    can_read boolean NOT NULL,
    can_write boolean NOT NULL,
    created_at bigint NOT NULL,
    expires_at bigint NOT NULL,
    last_used_at bigint NOT NULL,
    revoked_at bigint NOT NULL
);
CREATE TABLE scrubjay.logins (
    hash bytea NOT NULL,
    account text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL
);
CREATE UNLOGGED TABLE scrubjay.rate_buckets (
    digest text NOT NULL COLLATE pg_catalog."C",
    full_at double precision NOT NULL
)
WITH (fillfactor='50');
CREATE TABLE scrubjay.revocations (
    jti bytea NOT NULL,
    issuer bytea NOT NULL,
    tenant text NOT NULL COLLATE pg_catalog."C",
    principal bytea NOT NULL,
    expires_at bigint NOT NULL
);
CREATE TABLE scrubjay.roles (
    tenant text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    capabilities text NOT NULL
);
CREATE TABLE scrubjay.state (
    id integer NOT NULL,
    generation bigint NOT NULL,
    login_key bytea NOT NULL,
    salt bytea NOT NULL,
    CONSTRAINT state_id_check CHECK ((id = 1))
);
CREATE TABLE scrubjay.tenants (
    name text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    rate double precision,
    burst bigint,
    max_records bigint,
    max_bytes bigint,
    max_collections bigint
);
CREATE TABLE scrubjay.versions (
    name text NOT NULL,
    version integer NOT NULL
);
INSERT INTO scrubjay.accounts VALUES ('retnqll4wcab72ka', 'ada@example.com', '$argon2id$v=19$m=19456,t=2,p=1$Q92ICBTohRagB1WfgOZt5w$d3FfZ/04kFlVIx2C3hFH+r5amKUUEitbSfT6H7/Jd4Q', 't-j27l4553r3vwosnh', 1797728805324);
INSERT INTO scrubjay.bindings VALUES ('thmdhsiapshepaex', 'key:un4i3c2puivfcl7y', 'Viewer', 'acme', 'notes', 1797728805283);
INSERT INTO scrubjay.bindings VALUES ('ygpbcyvpy7kvkh4k', 'user:retnqll4wcab72ka', 'Owner', 't-j27l4553r3vwosnh', '', 1797728805324);
INSERT INTO scrubjay.keys VALUES ('un4i3c2puivfcl7y', '\xb201d91672975da1e1779345a55ca1569708d462921d3a0696ad565db98ee0ee', 'key', 'acme', 'key', 'Scribe', '', false, false, 1797728805282, 0, 0, 0);
INSERT INTO scrubjay.keys VALUES ('shcss44djvrqpuir', '\x105095090ce8401a6f03563fdee60bd945201ec1036699ff951bedaf04850561', 'key', 'acme', 'key', 'Editor', '', false, false, 1797728805300, 0, 0, 1797728805306);
INSERT INTO scrubjay.keys VALUES ('7lqutelbzoe673u3', '\x9446d495b577e24f8df0f16c57fe6dfd13590e33dc3f7198bc2cb9a9e3763ee6', 'user', 'acme', 'user', '', 'notes', true, false, 1797728805316, 0, 0, 0);
INSERT INTO scrubjay.logins VALUES ('\xa838f6df95257e39ed7996f36e7c267de994a9023fddf1a6fe05ef391ad91949', 'retnqll4wcab72ka', 1797815205000);
INSERT INTO scrubjay.revocations VALUES ('\x73746f6c656e', '\x', '', '\x', 0);
INSERT INTO scrubjay.roles VALUES ('acme', 'Scribe', 'Write Export');
INSERT INTO scrubjay.state VALUES (1, 1797739053179023, '\x0db0e188ed2e673c0a9af41b790d6cac2b34dfe6bc8c3c9c955b0cf743c00d69', '\xb67612d282b5919808736fbe09436f7c61512b1162ac28cfabac3007638e49f1');
INSERT INTO scrubjay.tenants VALUES ('acme', 1797728805278, NULL, NULL, 7, NULL, NULL);
INSERT INTO scrubjay.tenants VALUES ('t-j27l4553r3vwosnh', 1797728805324, NULL, NULL, NULL, NULL, NULL);
INSERT INTO scrubjay.versions VALUES ('access', 1);
ALTER TABLE ONLY scrubjay.accounts
    ADD CONSTRAINT accounts_email_key UNIQUE (email);
ALTER TABLE ONLY scrubjay.accounts
    ADD CONSTRAINT accounts_pkey PRIMARY KEY (id);
ALTER TABLE ONLY scrubjay.bindings
    ADD CONSTRAINT bindings_pkey PRIMARY KEY (id);
ALTER TABLE ONLY scrubjay.bindings
    ADD CONSTRAINT bindings_principal_tenant_collection_role_key UNIQUE (principal, tenant, collection, role);
ALTER TABLE ONLY scrubjay.keys
    ADD CONSTRAINT keys_hash_key UNIQUE (hash);
ALTER TABLE ONLY scrubjay.keys
    ADD CONSTRAINT keys_pkey PRIMARY KEY (id);
ALTER TABLE ONLY scrubjay.logins
    ADD CONSTRAINT logins_pkey PRIMARY KEY (hash);
ALTER TABLE ONLY scrubjay.rate_buckets
    ADD CONSTRAINT rate_buckets_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY scrubjay.roles
    ADD CONSTRAINT roles_pkey PRIMARY KEY (tenant, name);
ALTER TABLE ONLY scrubjay.state
    ADD CONSTRAINT state_pkey PRIMARY KEY (id);
ALTER TABLE ONLY scrubjay.tenants
    ADD CONSTRAINT tenants_pkey PRIMARY KEY (name);
ALTER TABLE ONLY scrubjay.versions
    ADD CONSTRAINT versions_pkey PRIMARY KEY (name);
CREATE INDEX bindings_by_tenant ON scrubjay.bindings USING btree (tenant, collection);
CREATE UNIQUE INDEX key_pairs ON scrubjay.keys USING btree (tenant, collection, name) WHERE ((purpose = 'pair'::text) AND (revoked_at = 0));
CREATE INDEX keys_by_age ON scrubjay.keys USING btree (tenant, created_at, id);
CREATE INDEX logins_by_expiry ON scrubjay.logins USING btree (expires_at);
CREATE INDEX revocations_by_jti ON scrubjay.revocations USING hash (jti);
CREATE INDEX revocations_by_tenant ON scrubjay.revocations USING btree (tenant, expires_at);
ALTER TABLE ONLY scrubjay.logins
    ADD CONSTRAINT logins_account_fkey FOREIGN KEY (account) REFERENCES scrubjay.accounts(id) ON DELETE CASCADE;

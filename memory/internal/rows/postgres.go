package rows

// Every key starts with a collection's or an index's ID, and so with its tenant's: see NextID.
//
// The planner must not take a new collection for an empty one, so those columns
// have no statistics; nor have users' words, which would be copied into the catalog.
// An index WHERE a column IS NOT NULL holds every row, but serves only statements that test that column.
// The planner then takes a large collection for a small one, and would read all of it to meet
// a LIMIT. One that it cannot foresee, LIMIT (SELECT n), has it follow the index and stop.
var postgresMigrations = []string{`
CREATE SEQUENCE scrubjay.numbers MAXVALUE 1099511627775;

CREATE TABLE collections (
	id           BIGINT PRIMARY KEY,
	uid          TEXT NOT NULL,
	tenant       TEXT COLLATE "C" NOT NULL,
	name         TEXT COLLATE "C" NOT NULL,
	description  TEXT NOT NULL,
	created_at   BIGINT NOT NULL,
	metric       TEXT NOT NULL,
	dimension    INTEGER NOT NULL,
	embedder     TEXT NOT NULL,
	model        TEXT NOT NULL,
	pinned       BOOLEAN NOT NULL,
	index_kind   TEXT NOT NULL,
	kms          TEXT NOT NULL,
	wrapped_key  BYTEA,
	generation   BIGINT NOT NULL DEFAULT 0,
	space        BIGINT NOT NULL DEFAULT 0,
	target       TEXT NOT NULL DEFAULT '',
	target_space BIGINT NOT NULL DEFAULT 0,
	seq          BIGINT NOT NULL DEFAULT 0,
	removed_seq  BIGINT NOT NULL DEFAULT 0,
	horizon      BIGINT NOT NULL DEFAULT 0,
	count        BIGINT NOT NULL DEFAULT 0,
	bytes        BIGINT NOT NULL DEFAULT 0,
	next_expiry  BIGINT NOT NULL DEFAULT 0,
	snapshot     TEXT NOT NULL DEFAULT '',
	snapshot_seq BIGINT NOT NULL DEFAULT 0,
	shelf        BIGINT NOT NULL DEFAULT 0,
	graph        BOOLEAN NOT NULL DEFAULT false,
	vectors      BIGINT NOT NULL DEFAULT 0,
	parts        BIGINT NOT NULL DEFAULT 0,
	texts        BIGINT NOT NULL DEFAULT 0,
	words        BIGINT NOT NULL DEFAULT 0,
	UNIQUE (tenant, name)
) WITH (fillfactor = 50);
CREATE INDEX collections_by_kms ON collections (kms, created_at);
CREATE INDEX collections_by_expiry ON collections (next_expiry) WHERE next_expiry > 0;
ALTER TABLE collections ALTER wrapped_key SET STATISTICS 0;

CREATE TABLE records (
	collection BIGINT NOT NULL,
	seq        BIGINT NOT NULL,
	born       BIGINT NOT NULL,
	version    BIGINT NOT NULL,
	created_at BIGINT NOT NULL,
	updated_at BIGINT NOT NULL,
	expires_at BIGINT NOT NULL,
	size       BIGINT NOT NULL,
	staged_for BIGINT,
	key        BYTEA NOT NULL,
	content    BYTEA NOT NULL,
	vectors    BYTEA,
	staged     BYTEA,
	PRIMARY KEY (collection, seq)
);
CREATE UNIQUE INDEX records_by_key ON records (collection, key) WHERE key IS NOT NULL;
CREATE INDEX records_by_expiry ON records (collection, expires_at) WHERE expires_at > 0;
ALTER TABLE records ALTER vectors SET STORAGE EXTERNAL, ALTER staged SET STORAGE EXTERNAL,
	ALTER collection SET STATISTICS 0, ALTER seq SET STATISTICS 0, ALTER key SET STATISTICS 0,
	ALTER content SET STATISTICS 0, ALTER vectors SET STATISTICS 0, ALTER staged SET STATISTICS 0;

CREATE TABLE tombstones (
	collection BIGINT NOT NULL,
	seq        BIGINT NOT NULL,
	dead_seq   BIGINT NOT NULL,
	removed_at BIGINT NOT NULL,
	PRIMARY KEY (collection, seq)
);
CREATE INDEX tombstones_by_age ON tombstones (removed_at);

CREATE TABLE wraps (
	collection  BIGINT NOT NULL,
	"user"      TEXT COLLATE "C" NOT NULL,
	permission  TEXT COLLATE "C" NOT NULL,
	wrapped_key BYTEA NOT NULL,
	PRIMARY KEY (collection, "user", permission)
);
ALTER TABLE wraps ALTER wrapped_key SET STATISTICS 0;

CREATE TABLE erasure (
	removals    BIGINT NOT NULL,
	since       BIGINT NOT NULL,
	lease_until BIGINT NOT NULL,
	id          INTEGER PRIMARY KEY DEFAULT 1
);
INSERT INTO erasure VALUES (0, 1, 0);

CREATE TABLE snapshots (
	collection BIGINT NOT NULL,
	name       TEXT COLLATE "C" NOT NULL,
	part       INTEGER NOT NULL,
	data       BYTEA NOT NULL,
	PRIMARY KEY (collection, name, part)
);
ALTER TABLE snapshots ALTER data SET STORAGE EXTERNAL, ALTER data SET STATISTICS 0;

CREATE TABLE entries (
	shelf      BIGINT NOT NULL,
	seq        BIGINT NOT NULL,
	born       BIGINT NOT NULL,
	created_at BIGINT NOT NULL,
	updated_at BIGINT NOT NULL,
	expires_at BIGINT NOT NULL,
	coverage   REAL NOT NULL,
	fields     JSONB NOT NULL,
	paths      JSONB NOT NULL,
	PRIMARY KEY (shelf, seq)
);
CREATE INDEX entries_by_birth ON entries (shelf, born) WHERE born IS NOT NULL;
CREATE INDEX entries_by_time ON entries (shelf, created_at) WHERE created_at IS NOT NULL;
CREATE INDEX entries_by_field ON entries USING gin (fields jsonb_path_ops) WITH (fastupdate = off);
ALTER TABLE entries ALTER shelf SET STATISTICS 0, ALTER seq SET STATISTICS 0, ALTER born SET STATISTICS 0,
	ALTER fields SET STATISTICS 0, ALTER paths SET STATISTICS 0;

CREATE TABLE passages (
	shelf  BIGINT NOT NULL,
	seq    BIGINT NOT NULL,
	part   INTEGER NOT NULL,
	length INTEGER NOT NULL,
	words  TSVECTOR NOT NULL,
	PRIMARY KEY (shelf, seq, part)
) WITH (toast_tuple_target = 8160);
CREATE INDEX passages_by_word ON passages USING gin (words) WITH (fastupdate = off);
ALTER TABLE passages ALTER shelf SET STATISTICS 0, ALTER seq SET STATISTICS 0, ALTER words SET STATISTICS 0;

CREATE TABLE embeddings (
	shelf     BIGINT NOT NULL,
	seq       BIGINT NOT NULL,
	digest    BIGINT NOT NULL,
	part      INTEGER NOT NULL,
	tame      BOOLEAN NOT NULL,
	copy      BOOLEAN NOT NULL DEFAULT false,
	embedding VECTOR NOT NULL,
	PRIMARY KEY (shelf, seq, part)
) WITH (toast_tuple_target = 8160);
ALTER TABLE embeddings ALTER shelf SET STATISTICS 0, ALTER seq SET STATISTICS 0, ALTER embedding SET STATISTICS 0;

CREATE TABLE tallies (
	shelf   BIGINT NOT NULL,
	holders BIGINT NOT NULL,
	name    TEXT COLLATE "C" NOT NULL,
	PRIMARY KEY (shelf, name)
) WITH (fillfactor = 70);
ALTER TABLE tallies ALTER shelf SET STATISTICS 0, ALTER name SET STATISTICS 0;

CREATE TABLE retired (shelf BIGINT PRIMARY KEY)`,

	// As in SQLite, the renamed columns also stop the running servers of version 1. The first
	// statement waits for their writes in flight. No table is rewritten: old rows read NULL in the new columns.
	`
ALTER TABLE collections RENAME COLUMN pinned TO embedder_chosen;
ALTER TABLE collections RENAME COLUMN horizon TO pruned_seq;
ALTER TABLE erasure RENAME COLUMN lease_until TO leased_until;
ALTER TABLE records RENAME COLUMN born TO first_seq;
ALTER TABLE entries RENAME COLUMN born TO first_seq;
DO $$
DECLARE c record;
BEGIN
	FOR c IN SELECT relname, attname FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
		WHERE relnamespace = 'scrubjay'::regnamespace AND relkind = 'r' AND attname IN ('shelf', 'tame')
	LOOP
		EXECUTE format('ALTER TABLE scrubjay.%I RENAME COLUMN %I TO %I', c.relname, c.attname,
			CASE c.attname WHEN 'shelf' THEN 'index_id' ELSE 'fits_graph' END);
	END LOOP;
END $$;

ALTER TABLE collections ADD superseded BIGINT NOT NULL DEFAULT 0, ADD confirmed_seq BIGINT NOT NULL DEFAULT 0,
	ADD max_suffix BIGINT NOT NULL DEFAULT 0, ADD history_days BIGINT NOT NULL DEFAULT 0,
	ADD history_count BIGINT NOT NULL DEFAULT 0, ADD history_bytes BIGINT NOT NULL DEFAULT 0, ADD outdated_seq BIGINT NOT NULL DEFAULT 0;
UPDATE collections SET outdated_seq = seq WHERE index_id <> 0 AND count > 0;
UPDATE collections SET max_suffix = 4 WHERE removed_seq > 0;

ALTER TABLE records ADD derived_id BOOLEAN, ADD older BYTEA, ADD newer BYTEA;
CREATE INDEX records_by_first_seq ON records (collection, first_seq) WHERE first_seq <> seq;

ALTER TABLE entries ADD occurred_at BIGINT, ADD thread BIGINT, ADD principal BIGINT, ADD client BIGINT, ADD newer BIGINT[], ADD profile BYTEA;
ALTER TABLE entries ALTER thread SET STATISTICS 0, ALTER principal SET STATISTICS 0, ALTER client SET STATISTICS 0, ALTER newer SET STATISTICS 0,
	ALTER profile SET STATISTICS 0;
CREATE INDEX entries_by_occurrence ON entries (index_id, (coalesce(occurred_at, created_at)), first_seq)
	WHERE coalesce(occurred_at, created_at) IS NOT NULL;
CREATE INDEX entries_by_thread ON entries (index_id, thread, (coalesce(occurred_at, created_at)), first_seq) WHERE thread IS NOT NULL;

CREATE TABLE links (
	collection BIGINT NOT NULL,
	newer      BIGINT NOT NULL,
	older      BIGINT NOT NULL,
	PRIMARY KEY (collection, newer, older)
);
CREATE INDEX links_by_older ON links (collection, older) WHERE older IS NOT NULL;
ALTER TABLE links ALTER collection SET STATISTICS 0;

CREATE TABLE last_versions (
	collection  BIGINT NOT NULL,
	fingerprint BIGINT NOT NULL,
	version     BIGINT NOT NULL,
	deleted_at  BIGINT NOT NULL,
	PRIMARY KEY (collection, fingerprint)
);
CREATE INDEX last_versions_by_age ON last_versions (deleted_at);
ALTER TABLE last_versions ALTER collection SET STATISTICS 0, ALTER fingerprint SET STATISTICS 0;

CREATE TABLE history (
	collection    BIGINT NOT NULL,
	seq           BIGINT NOT NULL,
	first_seq     BIGINT NOT NULL,
	version       BIGINT NOT NULL,
	created_at    BIGINT NOT NULL,
	updated_at    BIGINT NOT NULL,
	expires_at    BIGINT NOT NULL,
	size          BIGINT NOT NULL,
	replaced_at   BIGINT NOT NULL,
	record_expiry BIGINT NOT NULL,
	erase_at      BIGINT NOT NULL,
	derived_id    BOOLEAN NOT NULL,
	deleted       BOOLEAN NOT NULL,
	restorable    BOOLEAN NOT NULL,
	key           BYTEA NOT NULL,
	older         BYTEA,
	content       BYTEA NOT NULL,
	vectors       BYTEA,
	PRIMARY KEY (collection, seq)
);
CREATE UNIQUE INDEX history_by_key ON history (collection, key, version) WHERE key IS NOT NULL;
CREATE INDEX history_by_erasure ON history (collection, erase_at) WHERE erase_at IS NOT NULL;
ALTER TABLE history ALTER collection SET STATISTICS 0, ALTER seq SET STATISTICS 0, ALTER key SET STATISTICS 0,
	ALTER content SET STATISTICS 0, ALTER vectors SET STATISTICS 0`,

	// Servers of version 2 would overlook unlinked vectors, and leave their records out of the table ranges.
	// The dropped column stops their calls, and the renamed one their chores and their /readyz.
	// Each graph gets an ID of its own, so that it can be replaced. No record is read: ranges is filled in the background.
	`
ALTER TABLE collections ADD graph_id BIGINT NOT NULL DEFAULT 0, ADD linked BIGINT NOT NULL DEFAULT 0,
	ADD needs_linking BOOLEAN NOT NULL DEFAULT false, ADD unranged_seq BIGINT NOT NULL DEFAULT 0;
ALTER TABLE erasure RENAME COLUMN removals TO removal_count;
UPDATE collections SET unranged_seq = seq WHERE index_id <> 0 AND count > 0;
UPDATE collections SET graph_id = nextval('scrubjay.numbers'), linked = vectors WHERE graph AND tenant <> '';
DO $$
DECLARE c record;
BEGIN
	FOR c IN SELECT index_id, graph_id FROM collections WHERE graph_id <> 0
	LOOP
		EXECUTE format('ALTER TABLE IF EXISTS scrubjay.graph_%s RENAME TO graph_%s', c.index_id, c.graph_id);
	END LOOP;
END $$;
ALTER TABLE collections DROP graph;
CREATE INDEX collections_needing_links ON collections (id) WHERE needs_linking;
ALTER INDEX scrubjay.passages_by_word SET (fastupdate = on);

CREATE TABLE ranges (
	index_id BIGINT NOT NULL,
	seq      BIGINT NOT NULL,
	path     TEXT COLLATE "C" NOT NULL,
	value    TEXT COLLATE "C" NOT NULL,
	PRIMARY KEY (index_id, path, value, seq)
);
ALTER TABLE ranges ALTER index_id SET STATISTICS 0, ALTER seq SET STATISTICS 0, ALTER path SET STATISTICS 0, ALTER value SET STATISTICS 0`,
}

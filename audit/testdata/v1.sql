-- The log of the folder v1, as version 1 of the tables holds it.
CREATE SCHEMA scrubjay;
CREATE TABLE scrubjay.versions (name TEXT PRIMARY KEY, version INTEGER NOT NULL);
INSERT INTO scrubjay.versions VALUES ('audit', 1);
CREATE TABLE scrubjay.audit_lines (seq BIGINT PRIMARY KEY, line TEXT NOT NULL);
CREATE INDEX audit_lines_by_tenant ON scrubjay.audit_lines ((split_part(split_part(line, ',"tenant":"', 2), '"', 1) COLLATE "C"), seq);
CREATE TABLE scrubjay.audit_segments (first_seq BIGINT PRIMARY KEY, size BIGINT NOT NULL, opened BIGINT NOT NULL);
CREATE TABLE scrubjay.audit_head (
	one       BOOLEAN PRIMARY KEY DEFAULT TRUE CHECK (one),
	seq       BIGINT NOT NULL DEFAULT 0,
	hash      BYTEA NOT NULL DEFAULT '',
	first_seq BIGINT NOT NULL DEFAULT 0,
	size      BIGINT NOT NULL DEFAULT 0,
	opened    BIGINT NOT NULL DEFAULT 0,
	closed    BOOLEAN NOT NULL DEFAULT TRUE,
	oldest    BIGINT NOT NULL DEFAULT 1
);
INSERT INTO scrubjay.audit_lines VALUES (1, '{"v":1,"seq":1,"time":"2000-01-01T00:00:00Z","marker":"open","prev":"0000000000000000000000000000000000000000000000000000000000000000","oldest":1,"hash":"b09313bc63ec477ca916ce67b5e08a18e3dd597349a203ca40225f41d53fdce1"}');
INSERT INTO scrubjay.audit_lines VALUES (2, '{"v":1,"seq":2,"time":"2000-01-01T00:00:00Z","principal":"key:ada","credential_kind":"api_key","credential_id":"k1","tenant":"acme","action":"memory_query","target":"notes","result":"ok","request_id":"r0","surface":"http","peer":"127.0.0.1","hash":"ca295737887014596facac559e615636f52c2413b4066c4896c2be7415c923b2"}');
INSERT INTO scrubjay.audit_lines VALUES (3, '{"v":1,"seq":3,"time":"2000-01-02T00:00:00Z","marker":"close","key":"5c3c6848","hash":"6d1fc1819cc3f3807d12bcc5eca9d6b8efdc17de83a8f05aee9a59ddb0a1197a","mac":"0bcc3d4f5f28a669b08684272f1a231f0634c6badb60584cbbbb876a85be5619"}');
INSERT INTO scrubjay.audit_segments VALUES (1, 764, 946684800);
INSERT INTO scrubjay.audit_lines VALUES (4, '{"v":1,"seq":4,"time":"2000-01-02T00:00:00Z","marker":"open","prev":"6d1fc1819cc3f3807d12bcc5eca9d6b8efdc17de83a8f05aee9a59ddb0a1197a","oldest":1,"key":"5c3c6848","hash":"d8011ab97967a312ac53e696f801e47af7fc4c9a3a7f5ac2f60bf38fc7169a96","mac":"da17858f0a9eb04db456c56367c16ed96b59c5e94517943261b961dfec0114c6"}');
INSERT INTO scrubjay.audit_lines VALUES (5, '{"v":1,"seq":5,"time":"2000-01-02T00:00:00Z","principal":"key:ada","credential_kind":"api_key","credential_id":"k1","tenant":"acme","action":"memory_query","target":"café\u000a\u001b","result":"ok","request_id":"r1","surface":"http","peer":"127.0.0.1","key":"5c3c6848","hash":"9fbea110bb76972c66944e42d321a61751a7b82fb24a61e51826cf4facc2dc03","mac":"c7a5c30433b4099090c771dea38efda74e24824174769345ebe5b91fcbe7c090"}');
INSERT INTO scrubjay.audit_lines VALUES (6, '{"v":1,"seq":6,"time":"2000-01-02T00:00:00Z","action":"authenticate","result":"unauthorized","peer":"192.0.2.1","count":41,"key":"5c3c6848","hash":"a9adb008ba51cd6817aad5d43a0aca11f0ba3785508b9e6b16443b559b9f98bb","mac":"bde0dc67120c052d85b9b11821545c5948145594983fdec1262c52e5b3585069"}');
INSERT INTO scrubjay.audit_head VALUES (TRUE, 6, '\xa9adb008ba51cd6817aad5d43a0aca11f0ba3785508b9e6b16443b559b9f98bb', 4, 1017, 946771200, FALSE, 1);

package memory

import (
	"encoding/json"
	"time"
)

// Ref names a collection, and carries what the caller brings to open it.
type Ref struct {
	Tenant     string
	Collection string
	// Key is the caller-held key of a collection that has one: 32 bytes.
	Key []byte
	// User is set when the caller is a user of this one collection. An
	// encrypted collection serves the call only if the user's wrap opens.
	User *User
}

// User is a collection user and the secret under which their wraps are kept.
type User struct {
	ID     string
	Secret []byte
}

// Quota bounds what a tenant stores. Zero is no bound.
type Quota struct {
	Records, Bytes, Collections int64
}

// Usage is what a tenant stores. Bytes counts ids, texts, metadata and the vectors that callers sent.
type Usage struct {
	Records, Bytes, Collections int64
}

// Input is a record to store.
type Input struct {
	// ID derives from the content when it is empty.
	ID       string
	Text     string
	Vector   []float32
	Metadata json.RawMessage
	// TTL is how long the record lives; zero is for ever.
	TTL time.Duration
	// IfVersion makes the write conditional; 0 means that the record must not exist.
	IfVersion *int64
	// History, if set, is that of a record which was stored elsewhere.
	History *History
}

// History is what an imported record brings with it. A zero field is set as in any write.
type History struct {
	// Version counts only for a record that is new here.
	Version              int64
	CreatedAt, UpdatedAt time.Time
	// ExpiresAt takes the place of a TTL.
	ExpiresAt time.Time
}

// Batch is an all-or-nothing write.
type Batch struct {
	Records []Input
	// Create lets the write make the collection if there is none.
	Create bool
	Quota  Quota
}

// Patch changes one record. A nil field is left as it is.
type Patch struct {
	ID   string
	Text *string
	// Metadata is a JSON merge patch (RFC 7396).
	Metadata json.RawMessage
	// TTL restarts the record's life; zero removes its expiry.
	TTL       *time.Duration
	IfVersion *int64
	Quota     Quota
}

// Written is the outcome of a write to one record.
type Written struct {
	ID      string
	Version int64
	// Status is "created", "updated" or "unchanged".
	Status string
	// SimilarID names an older record that says nearly the same as a created one, with its Similarity.
	SimilarID  string
	Similarity float64
}

// Deletion selects records to delete, by IDs or by Filter.
type Deletion struct {
	IDs    []string
	Filter json.RawMessage
	DryRun bool
}

// Record is a stored record, with all or a part of its text.
type Record struct {
	ID string
	// Text starts at character TextOffset of a text of TextLength characters.
	Text       string
	TextOffset int
	TextLength int
	// Metadata is a JSON object, "{}" when there is none.
	Metadata json.RawMessage
	// Vector is set when a Lookup or a Page asks for it.
	Vector    []float32
	Version   int64
	CreatedAt time.Time
	UpdatedAt time.Time
	// ExpiresAt is zero for a record that does not expire.
	ExpiresAt time.Time
	// Position orders the records of a collection by creation; see Page.Before.
	Position int64
}

// Lookup asks for records by id.
type Lookup struct {
	IDs           []string
	IncludeVector bool
	// TextOffset and MaxChars choose the characters of each text to return; a MaxChars of 0 is all.
	TextOffset, MaxChars int
}

// Page asks for records, newest first.
type Page struct {
	Filter json.RawMessage
	Limit  int
	// Before continues a listing after the record with this Position; 0 starts one.
	Before int64
	// MaxChars bounds each text; 0 is all.
	MaxChars int
	// OldestFirst turns the order round, and Before with it.
	OldestFirst   bool
	IncludeVector bool
}

// Query asks for the records most like a text, a vector or both.
type Query struct {
	Text   string
	Vector []float32
	TopK   int
	Filter json.RawMessage
	// Mode is "hybrid", "vector", "keyword", or empty for the best that the collection offers.
	Mode     string
	MinScore *float64
	// CreatedAfter and CreatedBefore are exclusive bounds; a zero time is none.
	CreatedAfter, CreatedBefore time.Time
	Ef                          int
	Exact                       bool
	// RecencyHalfLife, if set, favours records that changed lately: see docs/search.md.
	RecencyHalfLife time.Duration
	// MaxChars is the longest text to return whole; of a longer one, a part around its best passage is returned. 0 is no bound.
	MaxChars int
}

// Answer is the result of a Query.
type Answer struct {
	Hits []Hit
	// Mode is the one that ranked the hits.
	Mode string
	// Notice says why Mode is not the one that was asked for, or why a filter may have matched nothing.
	Notice string
}

// Hit is a record that a query found.
type Hit struct {
	Record
	Score float64
	// PassageOffset and PassageLength place the best passage, in characters of the whole text.
	PassageOffset, PassageLength int
}

// Spec describes a collection to create. Empty fields take their defaults.
type Spec struct {
	Description string
	// Dimension, given without Embedder, makes a collection of caller vectors.
	Dimension int
	Metric    string
	Embedder  string
	Index     string
	// KMS names a key provider, or is "caller" for a key that comes with each call.
	KMS   string
	Quota Quota
}

// Collection describes a collection.
type Collection struct {
	Name        string
	Description string
	Count       int64
	Bytes       int64
	// Dimension is 0 until it is known.
	Dimension int
	Metric    string
	// Embedder is "none" where the server does not embed. Model is the vector space that it gave.
	Embedder  string
	Model     string
	Index     string
	Encrypted bool
	KMS       string
	CreatedAt time.Time
	// MetadataKeys holds dotted paths, sorted. Only Describe fills it.
	MetadataKeys []string
}

// Reindexing moves a collection to another embedder, index or both. An empty field is kept.
type Reindexing struct {
	Embedder, Index string
	// Progress, if set, is told how many records are done.
	Progress func(done, total int64)
}

// Snapshot describes a snapshot file.
type Snapshot struct {
	File     string
	Sequence int64
	Records  int64
	Bytes    int64
}

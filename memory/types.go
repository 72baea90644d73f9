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
	// Default has the collection read as empty until its first write, as the one named "default" always does.
	Default bool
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

// Usage is what a tenant stores. Bytes counts ids, texts, metadata, threads and the vectors that callers sent.
// Each version in a collection's history counts as a record.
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

	// OccurredAt is when it happened or was said. If it is zero, the time of creation counts.
	OccurredAt time.Time
	// Thread names the conversation or document that the record is part of.
	Thread string
	// Supersedes has the ids of the records that this one replaces as the current fact.
	Supersedes []string
	Author     Author
}

// Author says who last wrote a record. It informs, and authorizes nothing.
type Author struct {
	Principal string
	// Client is the name that the writer's program gave for itself.
	Client string
}

// History is what an imported record brings with it. A zero field is set as in any write.
type History struct {
	// Version counts only for a record that is new here.
	Version              int64
	CreatedAt, UpdatedAt time.Time
	// ExpiresAt takes the place of a TTL.
	ExpiresAt time.Time
	// ReplacedAt, if set, makes it an earlier version for the collection's history, and not the live record.
	// Deleted says that the record was deleted then.
	ReplacedAt time.Time
	Deleted    bool
	// Links, if set, take the place of a deleted record's Supersedes in deciding what is current once it is restored.
	Links *Links
}

// Links name the records that a deleted one directly supersedes, and those that directly supersede it. They may be deleted too.
type Links struct{ Older, Newer []string }

// Batch is an all-or-nothing write.
type Batch struct {
	Records []Input
	// Create lets the write make the collection if there is none.
	Create bool
	Quota  Quota
	// Once stores each id only once in the life of the collection. A record that has the id stays as it is.
	// If an earlier batch with Once had the id, and its record has been deleted since, it stays deleted.
	Once bool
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
	// A pointer to the zero value clears each of these three.
	OccurredAt *time.Time
	Thread     *string
	Supersedes *[]string
	Author     Author
}

// Written is the outcome of a write to one record.
type Written struct {
	ID      string
	Version int64
	// Status is "created", "updated", "unchanged" or "restored". With Batch.Once it may be "deleted".
	Status string
	// SimilarID names an older record that a created one may repeat or outdate, with its Similarity.
	SimilarID  string
	Similarity float64
	// ChangedFact says that the created record looks like that one with another value, or like its negation.
	ChangedFact bool
	// SupersededBy is set if the record was superseded before the write and still is, so that queries leave it out.
	SupersededBy string
	// Unlinked says that an imported record supersedes an id that has no record yet. Import it again once that has.
	Unlinked bool
}

// Deletion selects records to delete, by IDs or by Filter.
type Deletion struct {
	IDs    []string
	Filter json.RawMessage
	DryRun bool
	// Purge erases the records' history too, also that of records which are deleted already.
	Purge bool
}

// Restoration selects what to bring back from a collection's history, by IDs or by DeletedAfter.
type Restoration struct {
	IDs []string
	// Version is the one to bring back. If it is 0, that is each id's latest in the history.
	Version int64
	// DeletedAfter selects every record that was deleted at or after this time.
	DeletedAfter time.Time
	Author       Author
	Quota        Quota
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

	// OccurredAt is zero for a record that was given none; see Occurred.
	OccurredAt time.Time
	Thread     string
	Author     Author
	// Supersedes and SupersededBy name live records, and look through deleted ones.
	// If several supersede this one, SupersededBy is the last to be created.
	Supersedes   []string
	SupersededBy string

	// Earlier is set when a Lookup asks for the history. It is newest first.
	Earlier []Record
	// ReplacedAt is set on a version from the history. Deleted says that the record was deleted then.
	ReplacedAt time.Time
	Deleted    bool
	// Links is set by Page.History, on a deleted record that can be restored and has any.
	Links *Links
}

// Occurred returns OccurredAt, or else CreatedAt.
func (r Record) Occurred() time.Time {
	if r.OccurredAt.IsZero() {
		return r.CreatedAt
	}
	return r.OccurredAt
}

// Selection narrows a Query or a Page. The zero value selects every record that is not superseded.
type Selection struct {
	// OccurredAfter is inclusive and OccurredBefore exclusive, so that ranges of whole days meet. A zero time is no bound.
	OccurredAfter, OccurredBefore time.Time
	Thread                        string
	// Author is a principal or a client.
	Author            string
	IncludeSuperseded bool
	// AsOf selects the records that had occurred by then, and whose successors had not.
	AsOf time.Time
}

// Lookup asks for records by id.
type Lookup struct {
	IDs           []string
	IncludeVector bool
	// TextOffset and MaxChars choose the characters of each text to return; a MaxChars of 0 is all.
	TextOffset, MaxChars int
	// Around asks for so many neighbours on each side of each record in its thread.
	Around int
	// History asks for each record's earlier versions: a thousand in all, and at least ten of each.
	History bool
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

	Selection
	// CreatedAfter and CreatedBefore are exclusive bounds; a zero time is none.
	CreatedAfter, CreatedBefore time.Time
	// ByOccurrence orders by Record.Occurred, and then by creation. To continue, set BeforeOccurred as well as Before.
	ByOccurrence   bool
	BeforeOccurred time.Time
	// Deleted lists the deleted records that can be restored, the last to be deleted first.
	// History lists every version in the history, in the order in which they were replaced.
	// Each has its own order, in which Position is the place.
	Deleted, History bool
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

	Selection
	// Project, if set, lowers the score of records whose metadata names another project. It hides none.
	Project string
}

// Answer is the result of a Query.
type Answer struct {
	Hits []Hit
	// Mode is the one that ranked the hits.
	Mode string
	// Notice says why Mode is not the one that was asked for, or why a filter may have matched nothing.
	Notice string
	// Weak says that there are hits, and that none is likely to be relevant. The modes keyword and vector, when asked for, do not judge that.
	Weak bool
	// Time is the time that the question was read to name, or nil.
	Time *TimeRange
}

// TimeRange is what some Words of a question were read as. Until is exclusive.
type TimeRange struct {
	Words       string
	From, Until time.Time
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
	// HistoryDays is how long replaced and deleted records can be restored. If it is nil, Config.HistoryDays holds.
	HistoryDays *int
}

// Settings changes a collection. A nil field is left as it is.
type Settings struct {
	Description *string
	// HistoryDays holds for what is in the history already, so 0 erases that.
	HistoryDays *int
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
	// Superseded is how many of Count are superseded.
	Superseded  int64
	HistoryDays int
	// HistoryCount and HistoryBytes sum up the versions in the history. Count and Bytes leave them out.
	HistoryCount, HistoryBytes int64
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

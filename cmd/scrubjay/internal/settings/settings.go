// Package settings declares the flags that every command shares, fills them in from the command line,
// the environment and the configuration file, and turns them into the configurations of the store's parts.
package settings

import (
	"log/slog"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/secrets"
	"github.com/scrubjay-mcp/scrubjay/memory"
)

// Settings are the flags that every command takes, so that one environment or
// file serves them all. A flag with the tag "secret" is refused on the command line.
type Settings struct {
	Config      string `type:"path" placeholder:"FILE" help:"A YAML file of settings."`
	DataDir     string `type:"path" placeholder:"DIR" help:"Where everything is stored. The default is the per-user data folder."`
	DatabaseURL string `name:"database-url" placeholder:"URL" help:"Keep everything in this PostgreSQL database, not in the data directory. Other users of the machine can see a flag, so give a password in the variable."`
	Token       string `help:"The caller's API key or JWT, on stdio and the command line. Other users of the machine can see a flag, so prefer the variable."`
	SecretsPath string `type:"path" placeholder:"DIR" help:"A folder with one secret in each file, re-read while the server runs."`
	LogFormat   string `enum:"text,json" default:"text" help:"The form of the log on stderr: text or json."`
	LogLevel    string `enum:",debug,info,warn,error" default:"" placeholder:"LEVEL" help:"The least level to log: debug, info, warn or error. The default is info for serve and warn for the rest."`

	memoryFlags `group:"Memory"`
	authFlags   `group:"Access"`
	auditFlags  `group:"Audit"`

	AzureClientID string `name:"azure-client-id" group:"Access" placeholder:"ID" help:"The user-assigned managed identity that reads secrets given as azure-key-vault:URL."`

	// Load sets these.
	log     *slog.Logger
	secrets *secrets.Folder
}

type memoryFlags struct {
	ReadOnly    bool          `help:"Refuse every call that would change something."`
	Embedder    string        `default:"builtin" help:"The embedder of new collections: builtin, minilm (slower, and better at meaning), none, or a name under embedders in the configuration file."`
	KMS         string        `name:"kms" placeholder:"NAME" help:"The key provider of new collections: a name under key_providers in the configuration file."`
	KeyLifetime time.Duration `default:"1m" help:"How long an unwrapped data key is used before its provider is asked again."`
	ForgetAfter time.Duration `default:"10m" help:"The longest that a deleted or expired record stays in the files."`
	HistoryDays int           `placeholder:"N" help:"How many days new collections keep deleted and replaced records, so that they can be restored. The default is 0: not at all."`
	Redact      bool          `help:"Take what looks like a password, a key or a token out of all that is written. Conversations are always redacted."`

	Project string `placeholder:"NAME" help:"Mark new memories with this project, and rank other projects' lower. With auto, it is the repository or folder that the command runs in."`
	// TimeZone is never nil after Load.
	TimeZone *time.Location `placeholder:"ZONE" help:"The zone of dates, and of time words in questions, such as Europe/Lisbon. The default is the machine's."`

	EncryptionKey          string   `secret:"" help:"The master key, 32 bytes in base64. With it, new collections are encrypted."`
	PreviousEncryptionKeys []string `secret:"" help:"Master keys that the one in use replaces."`
	CollectionKey          string   `secret:"" help:"The caller-held key of a collection, 32 bytes in base64, on stdio and the command line."`

	// These come from the configuration file alone.
	embedders    map[string]memory.EmbedderConfig
	keyProviders map[string]memory.KeyProviderConfig
}

type auditFlags struct {
	NoAudit           bool          `help:"Keep no audit log."`
	AuditMaxAge       time.Duration `default:"90d" help:"How long audit entries are kept."`
	AuditMaxSize      ByteSize      `default:"1GiB" help:"The most disk that the audit log takes; the oldest files go first."`
	AuditKey          string        `secret:"" help:"The key of the audit log, 32 bytes in base64. The default is the master key."`
	PreviousAuditKeys []string      `secret:"" help:"Keys that older audit entries were written under."`
}

// Package commands is the command line: a file for each command, and the few files that they share.
// run.go and parse.go lead from the arguments to a command, and gate.go from a command to the store or a server.
package commands

// commands lists the subcommands. Each has a file of its own, and the methods
// Examples() string and Run(context.Context, *app) error.
type commands struct {
	Setup      setupCommand      `cmd:"" help:"Connect your MCP clients with --install, or print one's configuration."`
	Serve      serveCommand      `cmd:"" help:"Serve MCP over stdio, or over HTTP with --http."`
	Hook       hookCommand       `cmd:"" help:"Answer one event of a client's hooks. setup --install has the client run it."`
	Remember   rememberCommand   `cmd:"" help:"Store a memory."`
	Recall     recallCommand     `cmd:"" help:"Find the memories that answer a question."`
	Recent     recentCommand     `cmd:"" help:"List what was stored lately, and by whom."`
	Forget     forgetCommand     `cmd:"" help:"Delete memories, by id, by a question or by a filter."`
	Undo       undoCommand       `cmd:"" help:"Bring back deleted memories, or an earlier version."`
	UI         uiCommand         `cmd:"" name:"ui" help:"Open the web console on your own store."`
	Import     importCommand     `cmd:"" help:"Bring in notes, documents, tables, other memories and conversations."`
	Export     exportCommand     `cmd:"" help:"Write memories out as JSON Lines or Markdown."`
	Call       callCommand       `cmd:"" help:"Call one tool and print its result as JSON."`
	Keys       keysCommand       `cmd:"" help:"Create, list, revoke and rotate API keys."`
	Users      usersCommand      `cmd:"" help:"Give people keys to one collection."`
	Tenants    tenantsCommand    `cmd:"" help:"List tenants and set their limits."`
	Roles      rolesCommand      `cmd:"" help:"Define custom roles."`
	Bindings   bindingsCommand   `cmd:"" help:"Give principals roles."`
	Tokens     tokensCommand     `cmd:"" help:"Explain and revoke JWTs."`
	Passwords  passwordsCommand  `cmd:"" help:"Change or reset the password of an account."`
	Audit      auditCommand      `cmd:"" help:"Read and verify the audit log."`
	Backup     backupCommand     `cmd:"" help:"Write a backup, also while servers run."`
	Restore    restoreCommand    `cmd:"" help:"Unpack a backup into an empty data directory or database."`
	Doctor     doctorCommand     `cmd:"" help:"Check the store, and each client's server and hooks."`
	Check      checkCommand      `cmd:"" help:"Verify the store, and salvage a damaged one into a new folder."`
	Encryption encryptionCommand `cmd:"" help:"Encrypt a store, and rotate or move its keys."`
	Migrate    migrateCommand    `cmd:"" help:"Copy a whole store to PostgreSQL, or back."`
	Completion completionCommand `cmd:"" help:"Print a shell's completion script."`
	Version    versionCommand    `cmd:"" help:"Print the version."`
}

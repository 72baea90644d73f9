// Package e2e holds the tests of the built binary. Each runs it as a user
// would, in a temporary home, with no settings but those that the test gives.
// With TEST_DATABASE_URL set, those that are not about files run on PostgreSQL.
package e2e

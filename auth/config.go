package auth

import (
	"crypto/x509"
	"log/slog"
	"net/netip"
)

// defaultTenant is the tenant of callers whose credential names none.
const defaultTenant = "default"

// Config is what Open needs. Only Dir or DatabaseURL is required.
type Config struct {
	// Dir is the data directory.
	Dir string
	// DatabaseURL names a PostgreSQL database that holds the store in place of Dir.
	// The servers that share it share their rate limits too.
	DatabaseURL string
	// Enabled makes HTTP and stdio callers bring a credential.
	Enabled bool
	// Logger is nil to log nothing.
	Logger *slog.Logger

	// Secrets is asked on every call, so it must be quick, and must not alter
	// a slice that it has returned. An answer that Open would have refused is
	// logged, and the last good one stays in force.
	Secrets func() Secrets
	JWT     JWTConfig

	// AllowSignup lets anyone make an account, with a tenant of its own.
	AllowSignup bool
	// AllowTokenless serves a request with no credential as the anonymous caller of the tenant "default".
	AllowTokenless bool
	// TrustCertificates makes a client with a verified certificate a global
	// Admin, if it calls from one of TrustedSubnets or there are none.
	TrustCertificates bool
	TrustedSubnets    []netip.Prefix

	// TenantRate is each tenant's limit; the default is 1,000 a second with a burst of 100.
	TenantRate Rate
	// KeyRate is a further limit on each API key; the default is none.
	KeyRate Rate
	// FailureRate is how often one address may bring a bad credential before
	// it is told to wait; the default is once a second with a burst of 50.
	FailureRate Rate
	// Quota bounds each tenant that has no quota of its own.
	Quota Quota
}

// Secrets are the configured credentials. Each list may hold several values,
// so that an old one can stay valid while its successor is rolled out.
type Secrets struct {
	// JWT holds HS256 secrets of 32 bytes or more.
	JWT []string
	// APIKeys are Editors of the tenant "default".
	APIKeys []string
	// RootKeys are global Admins.
	RootKeys []string
	// Peppers key the hashes of stored API keys. New keys use the first.
	Peppers []string
	// Others are the server's remaining secrets, which no root key may equal.
	Others []string
}

// JWTConfig says which tokens to trust besides those signed with Secrets.JWT, and how to read them.
type JWTConfig struct {
	// JWKSFile and JWKSURL locate JWK Sets of ES256 and RS256 keys.
	JWKSFile, JWKSURL string
	// OIDCIssuer is a provider whose keys are found by discovery. It needs Audience.
	OIDCIssuer string
	// Issuer and Audience are the iss and aud that tokens must have, if set.
	// Tokens of OIDCIssuer have that as their iss instead.
	Issuer, Audience string
	// These replace the claims sub, tenant_id, tenants, role and capabilities.
	// Each is a claim's name, or a dotted path into one.
	SubjectClaim, TenantClaim, TenantsClaim, RoleClaim, CapabilitiesClaim string
}

// Rate is a token bucket. A zero field takes its default, and a negative PerSecond lifts the limit.
type Rate struct {
	PerSecond float64
	Burst     int
}

// Quota bounds what a tenant stores. Zero is no bound.
type Quota struct {
	Records, Bytes, Collections int64
}

// Surface is the way by which a call arrived.
type Surface string

// The surfaces. Any other value is treated as SurfaceHTTP, the least trusted.
const (
	SurfaceHTTP  Surface = "http"
	SurfaceStdio Surface = "stdio"
	// SurfaceCLI is the owner of the data directory, unless it brings a token.
	SurfaceCLI Surface = "cli"
)

// Credential is what a caller brings.
type Credential struct {
	// Token is a JWT or an API key, without the "Bearer" of its header.
	Token string
	Peer  netip.Addr
	// Chains are the client's certificate chains, which TLS has verified.
	Chains  [][]*x509.Certificate
	Surface Surface
}

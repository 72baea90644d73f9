package audit

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"hash"
)

// signer authenticates chain hashes under one key. The chain itself is
// unkeyed, so it can be extended and checked by a process that lacks the key.
type signer struct {
	secret []byte
	id     string
	mac    hash.Hash
	sum    []byte
}

// newSigner derives its key and id, so the secret may have another use as well.
func newSigner(secret []byte) *signer {
	derive := func(purpose string) []byte {
		mac := hmac.New(sha256.New, secret)
		mac.Write([]byte(purpose))
		return mac.Sum(nil)
	}
	return &signer{
		secret: bytes.Clone(secret),
		id:     hex.EncodeToString(derive("scrubjay audit key id")[:4]),
		mac:    hmac.New(sha256.New, derive("scrubjay audit key")),
	}
}

func (s *signer) sign(d digest) digest {
	s.sum = append(s.sum[:0], d[:]...)
	s.mac.Reset()
	s.mac.Write(s.sum)
	s.sum = s.mac.Sum(s.sum[:0])
	return digest(s.sum)
}

// sealer makes the lines of a chain.
type sealer struct {
	signer *signer
	buf    []byte
}

// useKeys has the next lines signed by the first of keys, if there is one.
func (s *sealer) useKeys(keys [][]byte) {
	switch {
	case len(keys) == 0:
		s.signer = nil
	case s.signer == nil || !bytes.Equal(s.signer.secret, keys[0]):
		s.signer = newSigner(keys[0])
	}
}

// seal returns l as the line that follows last, and its bytes, which the next call overwrites.
func (s *sealer) seal(l line, last link) (line, []byte) {
	l.Seq = last.seq + 1
	if s.signer != nil {
		l.KeyID = s.signer.id
	}
	s.buf = l.appendBody(s.buf[:0])
	l.Hash = chainHash(last.hash, s.buf)
	if s.signer != nil {
		l.MAC = s.signer.sign(l.Hash)
	}
	s.buf = l.appendSeal(s.buf)
	return l, s.buf
}

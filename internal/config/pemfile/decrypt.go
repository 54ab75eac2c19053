package pemfile

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"hash"
	"strings"
)

var (
	errNoPassword    = errors.New("the key is encrypted, and no password is set")
	errWrongPassword = errors.New("the password does not decrypt the key")
	errUnknownScheme = errors.New(
		`the key's encryption is not PBKDF2 with AES or 3DES (convert it with "openssl pkcs8 -topk8 -v2 aes256")`)
)

// decryptKey returns the first private key of a PEM file, unencrypted.
func decryptKey(file []byte, password string) ([]byte, error) {
	block, rest := pem.Decode(file)
	for block != nil && !strings.HasSuffix(block.Type, "PRIVATE KEY") {
		block, rest = pem.Decode(rest)
	}
	if block == nil {
		return nil, errors.New("the file holds no PEM private key")
	}
	isPKCS8, isTraditional := block.Type == "ENCRYPTED PRIVATE KEY", block.Headers["DEK-Info"] != ""
	switch {
	case !isPKCS8 && !isTraditional:
		return pem.EncodeToMemory(block), nil
	case password == "":
		return nil, errNoPassword
	case isPKCS8:
		key, err := decryptPKCS8(block.Bytes, password)
		return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), err
	}
	key, err := x509.DecryptPEMBlock(block, []byte(password)) //nolint:staticcheck // such keys are still in use
	if err != nil {
		return nil, errWrongPassword
	}
	return pem.EncodeToMemory(&pem.Block{Type: block.Type, Bytes: key}), nil
}

// The structures and identifiers of PBES2, from RFC 5958 and RFC 8018. The standard library does not read them.
type (
	encryptedKey struct {
		Scheme struct {
			ID         asn1.ObjectIdentifier
			Parameters struct {
				Derivation keyDerivation
				Encryption encryption
			}
		}
		Data []byte
	}
	keyDerivation struct {
		ID         asn1.ObjectIdentifier
		Parameters struct {
			Salt       []byte
			Iterations int
			KeyLength  int                      `asn1:"optional"`
			Hash       pkix.AlgorithmIdentifier `asn1:"optional"`
		}
	}
	encryption struct {
		ID asn1.ObjectIdentifier
		IV []byte
	}
)

const (
	pbes2ID  = "1.2.840.113549.1.5.13"
	pbkdf2ID = "1.2.840.113549.1.5.12"
	// maxIterations take under a second. OpenSSL's default is 2048.
	maxIterations = 1 << 20
)

var hashes = map[string]func() hash.Hash{
	"":                    sha1.New,
	"1.2.840.113549.2.7":  sha1.New,
	"1.2.840.113549.2.9":  sha256.New,
	"1.2.840.113549.2.10": sha512.New384,
	"1.2.840.113549.2.11": sha512.New,
}

var cbcCiphers = map[string]struct {
	keyBytes int
	create   func(key []byte) (cipher.Block, error)
}{
	"2.16.840.1.101.3.4.1.2":  {16, aes.NewCipher},
	"2.16.840.1.101.3.4.1.22": {24, aes.NewCipher},
	"2.16.840.1.101.3.4.1.42": {32, aes.NewCipher},
	"1.2.840.113549.3.7":      {24, des.NewTripleDESCipher},
}

func decryptPKCS8(der []byte, password string) ([]byte, error) {
	var key encryptedKey
	if _, err := asn1.Unmarshal(der, &key); err != nil || key.Scheme.ID.String() != pbes2ID {
		return nil, errUnknownScheme
	}
	scheme := key.Scheme.Parameters
	block, err := deriveCipher(scheme.Derivation, scheme.Encryption.ID, password)
	if err != nil {
		return nil, err
	}
	size := block.BlockSize()
	if len(scheme.Encryption.IV) != size || len(key.Data) == 0 || len(key.Data)%size != 0 {
		return nil, errors.New("the encrypted key is damaged")
	}
	padded := make([]byte, len(key.Data))
	cipher.NewCBCDecrypter(block, scheme.Encryption.IV).CryptBlocks(padded, key.Data)
	plain := padded[:max(0, len(padded)-int(padded[len(padded)-1]))]
	if _, err := x509.ParsePKCS8PrivateKey(plain); err != nil {
		return nil, errWrongPassword
	}
	return plain, nil
}

func deriveCipher(derivation keyDerivation, cipherID asn1.ObjectIdentifier, password string) (cipher.Block, error) {
	parameters := derivation.Parameters
	newHash, chosen := hashes[parameters.Hash.Algorithm.String()], cbcCiphers[cipherID.String()]
	if derivation.ID.String() != pbkdf2ID || newHash == nil || chosen.create == nil {
		return nil, errUnknownScheme
	}
	if parameters.Iterations > maxIterations {
		return nil, errors.New("the key's encryption asks for more than a million iterations")
	}
	secret, err := pbkdf2.Key(newHash, password, parameters.Salt, parameters.Iterations, chosen.keyBytes)
	if err != nil {
		return nil, err
	}
	return chosen.create(secret)
}

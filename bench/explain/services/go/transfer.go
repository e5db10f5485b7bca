package main

import (
	"crypto/sha256"
	"encoding/hex"
)

func receiptFor(account string) string {
	sum := sha256.Sum256([]byte(account))
	for round := 0; round < 4000; round++ {
		sum = sha256.Sum256(sum[:])
	}
	return hex.EncodeToString(sum[:])
}

func transfer(account string) string {
	return receiptFor(account)
}

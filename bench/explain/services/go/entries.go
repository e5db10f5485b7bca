package main

import (
	"fmt"
	"time"
)

type entry struct {
	ID      int       `json:"id"`
	Account string    `json:"account"`
	Cents   int       `json:"cents"`
	Booked  time.Time `json:"booked"`
}

var entries = makeEntries(20000)

func makeEntries(count int) []entry {
	start := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	made := make([]entry, count)
	for id := range made {
		account := fmt.Sprintf("account-%02d", id%60)
		made[id] = entry{id, account, id * 7919 % 100003, start.Add(time.Duration(id) * time.Minute)}
	}
	return made
}

func balances(all []entry) map[string]int {
	sums := map[string]int{}
	for _, each := range all {
		sums[each.Account] += each.Cents
	}
	return sums
}

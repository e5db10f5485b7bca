package main

import (
	"bytes"
	"fmt"
	"time"
)

func formatAmount(cents int) string {
	return fmt.Sprintf("%d.%02d", cents/100, cents%100)
}

func writeRow(out *bytes.Buffer, each entry) {
	booked := each.Booked.Format(time.RFC3339)
	fmt.Fprintf(out, "%d,%s,%s,%s\n", each.ID, each.Account, booked, formatAmount(each.Cents))
}

func renderStatement(all []entry) []byte {
	var out bytes.Buffer
	for _, each := range all {
		writeRow(&out, each)
	}
	return out.Bytes()
}

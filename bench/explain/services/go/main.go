// A small ledger of accounts and their entries.
package main

import (
	"encoding/json"
	"log"
	"net/http"
	_ "net/http/pprof"
	"os"
)

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	if err := json.NewEncoder(w).Encode(value); err != nil {
		log.Print(err)
	}
}

func handleBalances(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, balances(entries))
}

func handleLargest(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, largestEntries(entries[:6000], 20))
}

func handleStatement(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/csv")
	if _, err := w.Write(renderStatement(entries[:400])); err != nil {
		log.Print(err)
	}
}

func handleTransfer(w http.ResponseWriter, r *http.Request) {
	writeJSON(w, map[string]string{"receipt": transfer(r.URL.Query().Get("to"))})
}

func main() {
	http.HandleFunc("/balances", handleBalances)
	http.HandleFunc("/largest", handleLargest)
	http.HandleFunc("/statement", handleStatement)
	http.HandleFunc("/transfer", handleTransfer)
	log.Fatal(http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), nil))
}

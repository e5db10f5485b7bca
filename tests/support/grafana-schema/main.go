// Reads a dashboard from standard input, and holds it against the types that Grafana generates from
// its schemas. An unknown or missing field, a wrong type and a value out of range are all faults.
package main

import (
	"io"
	"log"
	"os"

	"github.com/grafana/grafana-foundation-sdk/go/cog/plugins"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

func main() {
	plugins.RegisterDefaultPlugins()
	text, err := io.ReadAll(os.Stdin)
	var board dashboard.Dashboard
	if err == nil {
		err = board.UnmarshalJSONStrict(text)
	}
	if err == nil {
		err = board.Validate()
	}
	if err != nil {
		log.Fatal(err)
	}
}

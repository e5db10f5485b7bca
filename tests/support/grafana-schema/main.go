// Reads a dashboard from standard input, and holds it against the types that Grafana generates from
// its schemas. An unknown or missing field, a wrong type and a value out of range are all faults.
package main

import (
	"encoding/json"
	"io"
	"log"
	"os"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/plugins"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

func main() {
	plugins.RegisterDefaultPlugins()
	text, err := io.ReadAll(os.Stdin)
	var board dashboard.Dashboard
	if err == nil {
		err = new(dashboard.Dashboard).UnmarshalJSONStrict(text)
	}
	// The strict reader reports success as an empty list of faults.
	if faults, isList := err.(cog.BuildErrors); err == nil || isList && len(faults) == 0 {
		err = json.Unmarshal(text, &board)
	}
	if err == nil {
		err = board.Validate()
	}
	if err != nil {
		log.Fatal(err)
	}
}

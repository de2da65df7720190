// Reads bodies as a typical MCP server in Go does: into a struct, with encoding/json. Each line of the input is one
// body in Base64, and each line of the output is the call that it names, or null.
package main

import (
	"bufio"
	"encoding/base64"
	"encoding/json"
	"os"
)

type message struct {
	Method string `json:"method"`
	Params struct {
		Name      string         `json:"name"`
		Arguments map[string]any `json:"arguments"`
	} `json:"params"`
}

func main() {
	lines := bufio.NewScanner(os.Stdin)
	output := bufio.NewWriter(os.Stdout)
	defer output.Flush()
	for lines.Scan() {
		body, _ := base64.StdEncoding.DecodeString(lines.Text())
		call := &message{}
		if json.Unmarshal(body, call) != nil {
			call = nil
		}
		json.NewEncoder(output).Encode(call)
	}
}

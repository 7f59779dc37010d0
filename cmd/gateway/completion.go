package main

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/ledger"
)

// completionTimeout is as long as a person will wait after a tab.
const completionTimeout = 3 * time.Second

var completionExamples = map[string]string{
	"bash":       "  source <(gateway completion bash)",
	"zsh":        `  gateway completion zsh > "${fpath[1]}/_gateway"`,
	"fish":       "  gateway completion fish > ~/.config/fish/completions/gateway.fish",
	"powershell": "  gateway completion powershell | Out-String | Invoke-Expression",
}

// addCompletion adds cobra's own commands early, to give them examples and the exit codes of the others.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example = "  gateway help send"
		case "completion":
			cmd.Short, cmd.Example = "Print a shell's completion script", completionExamples["bash"]+"\n"+completionExamples["fish"]
			cmd.RunE = func(*cobra.Command, []string) error { return usagef("name a shell: bash, zsh, fish or powershell") }
			for _, shell := range cmd.Commands() {
				shell.Example = completionExamples[shell.Name()]
			}
		}
	}
}

// completeFlag offers choices for a flag, and no files.
func completeFlag(cmd *cobra.Command, name string, choices []string) {
	// It fails only for a flag that does not exist, or has its function already.
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

// completeIDs offers the newest records in some states, or in any. It passes no
// sender's text to the shell, whose scripts evaluate what they are given.
func (r *remote) completeIDs(most int, states ...ledger.State) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) (ids []cobra.Completion, _ cobra.ShellCompDirective) {
		const directive = cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveKeepOrder
		gateway, err := r.connect()
		if err != nil || len(args) >= most {
			return nil, directive
		}
		defer gateway.Close()
		ctx, cancel := context.WithTimeout(cmd.Context(), completionTimeout)
		defer cancel()
		page, _ := gateway.List(ctx, url.Values{"state": texts(states)}) // without a gateway there is nothing to offer
		for _, record := range page.Interchanges {
			id := string(record.ID)
			if record.ID.Valid() && slices.Contains(ledger.States, record.State) && strings.HasPrefix(id, strings.ToUpper(typed)) && !slices.Contains(args, id) {
				ids = append(ids, cobra.CompletionWithDesc(id, string(record.State)+", "+localTime(record.Received)))
			}
		}
		return ids, directive
	}
}

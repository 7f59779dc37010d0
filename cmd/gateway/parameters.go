package main

import (
	"net/url"
	"strings"

	"github.com/spf13/cobra"
)

// parameters are those of the API that are flags too, with - for _.
type parameters []struct {
	name, usage string
	// choices are what a shell offers.
	choices []string
}

func flagName(parameter string) string { return strings.ReplaceAll(parameter, "_", "-") }

func (list parameters) addTo(cmd *cobra.Command) {
	for _, p := range list {
		cmd.Flags().StringArray(flagName(p.name), nil, p.usage)
		completeFlag(cmd, flagName(p.name), p.choices)
	}
}

// given returns the parameters whose flags are on the command line.
func (list parameters) given(cmd *cobra.Command) url.Values {
	values := url.Values{}
	for _, p := range list {
		// GetStringArray would lose a value that is empty.
		if flag, ok := cmd.Flag(flagName(p.name)).Value.(interface{ GetSlice() []string }); ok && len(flag.GetSlice()) > 0 {
			values[p.name] = flag.GetSlice()
		}
	}
	return values
}

func texts[T ~string](values []T) []string {
	all := make([]string, len(values))
	for i, value := range values {
		all[i] = string(value)
	}
	return all
}

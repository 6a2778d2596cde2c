package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// addBuiltIns adds cobra's own commands early, to give them examples.
func addBuiltIns(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	examples := map[string]string{
		"bash": "source <(baton completion bash)", "zsh": "source <(baton completion zsh)", "fish": "baton completion fish | source",
		"powershell": "baton completion powershell | Out-String | Invoke-Expression",
	}
	for _, command := range root.Commands() {
		switch command.Name() {
		case "help":
			command.Example = "  baton help drill"
		case "completion":
			command.Example = "  " + examples["bash"]
			// Cobra would print the help with success, and the shell would try to run it.
			command.Args, command.RunE = cobra.ArbitraryArgs, func(*cobra.Command, []string) error {
				return errors.New("completion takes one of bash, zsh, fish and powershell, as in: " + examples["bash"])
			}
			for _, shell := range command.Commands() {
				shell.Example = "  " + examples[shell.Name()]
			}
		}
	}
}

// completeSettings offers settings as flags, the second word of those that have two, and otherwise files.
func completeSettings(names func() []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, typed string) (choices []cobra.Completion, _ cobra.ShellCompDirective) {
		for _, name := range names() {
			first, second, _ := strings.Cut("--"+name, " ")
			switch {
			case strings.HasPrefix(typed, "-") && strings.HasPrefix(first, typed):
				choices = append(choices, first)
			case second != "" && len(args) > 0 && args[len(args)-1] == first && strings.HasPrefix(second, typed):
				choices = append(choices, second)
			}
		}
		if choices == nil {
			return nil, cobra.ShellCompDirectiveDefault
		}
		slices.Sort(choices)
		return slices.Compact(choices), cobra.ShellCompDirectiveNoFileComp
	}
}

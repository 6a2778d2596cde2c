package main

import (
	"github.com/spf13/cobra"
)

// addCompletion adds cobra's own command early, to give it examples.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	examples := map[string]string{
		"bash": "source <(baton completion bash)", "zsh": "source <(baton completion zsh)", "fish": "baton completion fish | source",
		"powershell": "baton completion powershell | Out-String | Invoke-Expression",
	}
	for _, command := range root.Commands() {
		if command.Name() == "completion" {
			command.Example = "  " + examples["bash"]
			for _, shell := range command.Commands() {
				shell.Example = "  " + examples[shell.Name()]
			}
		}
	}
}

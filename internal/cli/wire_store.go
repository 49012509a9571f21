package cli

func init() {
	wired = append(wired,
		command{"evidence", "Gateway", "Find, export, verify and audit the messages in the evidence log.", plain[evidenceCommands]},
		command{"store", "Gateway", "Back up the store.", plain[storeCommands]},
		command{"master-key", "Gateway", "Rotate the key that the store's secrets are encrypted under.", plain[masterKeyCommands]},
	)
}

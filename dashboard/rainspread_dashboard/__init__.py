"""The `rainspread` command and the dashboard. The command and its flags are public; these modules are not."""

"""Results out, each with the settings, notes and credit that it rests on."""

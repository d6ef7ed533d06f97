"""Mathematics that knows nothing of studies: kriging, random fields, autoregression."""

"""Finding, opening and recognising files, whatever they hold."""

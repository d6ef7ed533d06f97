"""The methods of `Study`, a module for each part of the flow."""

"""The error that the tools raise for anything a user can put right."""


class NinedofError(Exception):
    """Its message is one line that names the cause and, where there is one, the cure."""
